library(kernband)

kernband_info()
cat("\nThe epicentres of 1,000 earthquakes near Fiji:\n\n")
fit <- kde_fft(quakes[c("long", "lat")])
fit$bandwidth
cat("\nThe smallest regions that hold half of them and 95 %, in square degrees:\n")
contour_levels(fit, c(0.5, 0.95))
