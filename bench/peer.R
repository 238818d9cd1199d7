# kde1d's estimates, with its defaults, for bench/peers.R.
files <- commandArgs(TRUE)
numbers <- readBin(files[1], "double", file.size(files[1]) / 8)
bounds <- ifelse(is.finite(numbers[5:6]), numbers[5:6], NaN)
points <- numbers[6 + seq_len(numbers[2])]
samples <- matrix(numbers[-seq_len(6 + numbers[2])], numbers[3])
type <- c(files, "continuous")[3]
values <- apply(samples, 2, function(x) {
  kde1d::dkde1d(points, kde1d::kde1d(x, bounds[1], bounds[2], type = type))
})
writeBin(c(values), files[2])
