"""The HTML report: one offline file, without scripts, for any record that a computing command returns."""
