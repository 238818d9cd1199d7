# Large real tables and mixtures, each checked against the exact engine. race.R has the arguments.
source("bench/race.R")

diamonds <- from("ggplot2", "diamonds")
weather <- nycflights13::weather
flights <- nycflights13::flights

race("diamonds: seven columns", diamonds[c(1, 5:10)])
race("diamonds: x, y, z", diamonds[c("x", "y", "z")])
race("weather: temp, dewp, humid, pressure", weather[c("temp", "dewp", "humid", "pressure")])
race("flights: delays and air time", flights[c("dep_delay", "arr_delay", "air_time")])
race("hsct: four channels", from("ks", "hsct")[1:4])
race("Mixture, d = 4, n = 1e5", mixture_rows(1e5, 4))
race("t3, d = 4, n = 1e4", normal_rows(1e4, 4) / sqrt(rchisq(1e4, 3) / 3))
for (d in c(5, 7, 10)) race(sprintf("Mixture, d = %d, n = 1e4", d), mixture_rows(1e4, d))

race("txhousing: five columns", from("ggplot2", "txhousing")[4:8])
race("air: four columns", from("ks", "air")[3:6])
race("flchain: five columns", survival::flchain[c(1, 4, 5, 7, 9)])
race("nafld1: five columns", survival::nafld1[c("age", "weight", "height", "bmi", "futime")])

lscv <- quote(bandwidth(x, "lscv"))
race("LSCV, d = 6, n = 1e4", normal_rows(1e4, 6), lscv, lscv_error)

race(
  "`kde_fft` and its grid, d = 4, n = 1e5", normal_rows(1e5, 4),
  quote({
    fit <- kde_fft(x, H = Hns(x))
    fit$estimate[1]
    fit
  }),
  \(fit, x) density_error(fit$estimate, as.matrix(expand.grid(fit$grid)), x, fit$H)
)
for (d in 4:6) {
  race(
    sprintf("`predict`, d = %d, n = 1e5", d), normal_rows(1e5, d),
    quote(predict(kde_fft(x, H = Hns(x), gridsize = if (ncol(x) == 4) 2))),
    \(values, x) density_error(values, x, x, Hns(x))
  )
}

end_race()
