name: slack
