# The winner of your own study in tuned/, or else a preset from conf/presets/.
name: tuned
