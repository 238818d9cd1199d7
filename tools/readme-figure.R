# Draws the README's figure.
library(kernband)

png("man/figures/faithful.png", width = 1100, height = 640, res = 150)
par(mar = c(4, 4, 0.5, 0.5))
plot(kde_fft(faithful), points = TRUE)
invisible(dev.off())
