# Makes sure that R has a library that it may write to, and installs the named packages if missing.
if (file.access(.libPaths()[1], 2) != 0) {
  own <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
  dir.create(own, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(own, .libPaths()))
}
absent <- Filter(function(name) system.file(package = name) == "", commandArgs(TRUE))
if (length(absent) > 0) {
  if ("@CRAN@" %in% getOption("repos")) chooseCRANmirror(ind = 1)
  install.packages(absent)
}
