# What kde_fft(x) warns of on common data sets. At most three should, and with reason.
source("bench/common.R")
from <- function(package, name) get(data(list = name, package = package, envir = environment()))
diamonds <- from("ggplot2", "diamonds")
sets <- list(
  faithful = faithful, iris = iris[1:4], petals = iris[3:4], trees = trees, cars = cars,
  quakes = quakes[1:3], precip = precip, rivers = rivers, airquality = airquality[1:4],
  mtcars = mtcars[c("mpg", "hp", "wt")], USArrests = USArrests, sunspots = sunspot.month,
  stocks = EuStockMarkets, geyser = MASS::geyser, galaxies = MASS::galaxies,
  Boston = MASS::Boston[c("medv", "lstat")], crabs = MASS::crabs[4:6], cats = MASS::cats[2:3],
  unicef = from("ks", "unicef"), grevillea = from("ks", "grevillea"),
  tempb = from("ks", "tempb")[4:5],
  hsct = from("ks", "hsct")[1:2], diamonds = diamonds[c("carat", "price")],
  mpg = from("ggplot2", "mpg")[c("displ", "hwy")], txhousing = from("ggplot2", "txhousing")[4:6]
)
said <- vapply(sets, function(x) {
  text <- character()
  withCallingHandlers(kde_fft(x, na.rm = TRUE), warning = function(w) {
    text <<- c(text, sub("\n.*", "", conditionMessage(w)))
    invokeRestart("muffleWarning")
  })
  paste(text, collapse = " ")
}, "")
print_table(data.frame(Data = names(sets), Warning = said)[said != "", ])
cat(sprintf("%d of %d data sets warn.\n", sum(said != ""), length(sets)))
