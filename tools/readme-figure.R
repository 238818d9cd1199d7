# Draws the README's figure.
library(kernband)

x <- MASS::Boston[c("dis", "crim")]
png("man/figures/boston.png", width = 1500, height = 680, res = 150)
par(mfrow = c(1, 2), mar = c(4, 4, 3.5, 0.5))
plot(suppressWarnings(kde_fft(x)), points = TRUE, legend = NULL, main = "One fixed kernel")
plot(kde_auto(x), points = TRUE, main = "kde_auto()")
invisible(dev.off())
system2("pngquant", "--force --ext .png man/figures/boston.png") # it is installed with the help
