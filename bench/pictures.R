# Draws kde_auto() beside density() and geom_density_2d()'s estimate, for looking at. The argument
# is the folder for the PNG files.
library(kernband)
options(warn = -1)
folder <- c(commandArgs(TRUE), tempdir())[1]
data(mammals, Boston, galaxies, geyser, quine, GAGurine, Insurance, SP500, package = "MASS")
data(diamonds, mpg, midwest, msleep, package = "ggplot2")

columns <- alist(
  islands, rivers, precip, faithful$eruptions, quakes$mag, quakes$depth, airquality$Ozone,
  swiss$Catholic, sunspot.year, mtcars$mpg, mammals$body, Boston$crim, Boston$age, galaxies,
  quine$Days, SP500, diamonds$price, diamonds$carat, mpg$hwy, midwest$percblack
)
pairs <- alist(
  faithful, quakes[c("long", "lat")], quakes[c("mag", "stations")], airquality[c("Ozone", "Wind")],
  iris[3:4], attenu[c("dist", "accel")], mammals, Boston[c("dis", "crim")],
  Boston[c("lstat", "medv")], geyser, GAGurine, Insurance[c("Holders", "Claims")],
  diamonds[c("carat", "price")], mpg[c("displ", "hwy")], midwest[c("popdensity", "percollege")],
  msleep[c("bodywt", "sleep_total")]
)

draw_case <- function(case) {
  x <- na.omit(eval(case))
  fit <- kde_auto(x)
  plot(fit, points = NROW(x) < 2000, main = deparse1(case), legend = NULL)
  mtext(strtrim(sub("kde_fft(x, ", "(", deparse1(fit$call), fixed = TRUE), 80), cex = 0.5)
  if (NCOL(x) == 1) {
    hist(x, 40, freq = FALSE, main = "density()", border = NA, xlab = "")
    lines(density(x), lwd = 2)
  } else {
    plot(x[[1]], x[[2]], pch = ".", cex = 2, col = "grey50", main = "kde2d()", xlab = "", ylab = "")
    contour(MASS::kde2d(x[[1]], x[[2]], n = 100), add = TRUE, drawlabels = FALSE)
  }
}

pages <- c(split(columns, rep(1:2, each = 10)), split(pairs, rep(3:4, each = 8)))
for (page in names(pages)) {
  png(file.path(folder, sprintf("auto-%s.png", page)), 1700, 1500, res = 120)
  par(mfrow = c(length(pages[[page]]) / 2, 4), mar = c(3.2, 3.2, 3, 0.5), mgp = c(2, 0.6, 0))
  for (case in pages[[page]]) draw_case(case)
  dev.off()
}
