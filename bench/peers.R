# GetDist's and kde1d's estimates. Each runs in a process of its own, so that conda-forge's builds
# will do: `KERNBAND_PEERS` names an environment that has getdist and r-kde1d.

peer_programs <- list(GetDist = c("python", "bench/peer.py"), kde1d = c("Rscript", "bench/peer.R"))

#' @param samples List of matrices, and `bounds` their 2 x d support.
#' @param points A matrix.
#' @param type NULL, or kde1d's type of variable.
#' @return A matrix of the peer's values, with a column for each sample.
peer_values <- function(peer, samples, bounds, points, type = NULL) {
  files <- tempfile(c("asked", "found"))
  on.exit(unlink(files))
  sizes <- c(ncol(points), nrow(points), nrow(samples[[1]]), length(samples))
  writeBin(as.double(c(sizes, bounds, points, unlist(samples))), files[1])
  program <- peer_programs[[peer]]
  home <- Sys.getenv("KERNBAND_PEERS")
  own <- c("-i", "PATH=/usr/bin:/bin", file.path(home, "bin", program[1]), program[2], files, type)
  if (system2("env", own, stdout = FALSE) != 0) stop(peer, " failed: see bench/README.md")
  matrix(readBin(files[2], "double", sizes[2] * sizes[4]), sizes[2])
}
