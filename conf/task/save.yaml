name: save
