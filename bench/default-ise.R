# The default's mean ISE, over that of the one H that does best on the same samples, beside the
# usual rule's. Writes inst/extdata/default-ise.csv. About 15 minutes, nearly all of it ks's.
source("bench/mixtures.R")

best_fixed <- function(mean_ise, start) {
  root <- chol(start)
  free <- upper.tri(root, diag = TRUE)
  at <- function(theta) mean_ise(crossprod(replace(0 * root, free, theta) %*% root))
  size <- mean_ise(start)
  size * nlminb(
    diag(nrow(root))[free], \(theta) at(theta) / size, control = list(rel.tol = 1e-4)
  )$objective
}

study <- function(family, mixtures, n, count, usual, usual_name) {
  in_parallel(seq_along(mixtures), function(k) {
    mixture <- mixtures[[k]]
    samples <- draw_samples(mixture, n, count, seed = n + k)
    roughness <- squared_integral(mixture)
    mean_ise <- function(bandwidths) {
      mean(mapply(ise, list(mixture), samples, bandwidths, roughness))
    }
    ours <- lapply(samples, \(x) bandwidth(x)$H)
    best <- best_fixed(\(H) mean_ise(list(H)), Reduce(`+`, ours) / count)
    data.frame(
      family = family, density = c(names(mixtures)[k], k)[1], n = n, samples = count,
      default = round(mean_ise(ours) / best, 3), usual_rule = usual_name,
      usual = round(mean_ise(lapply(samples, usual)) / best, 3)
    )
  })
}

# On the further densities ks's rules come from kernband, which computes them in far less time.
table <- do.call(rbind, lapply(c(256, 1024), function(n) {
  rbind(
    study("paper, d = 2", paper_mixtures, n, 50, ks::Hpi, "ks::Hpi"),
    study("random, d = 2", lapply(1:8, random_mixture, d = 2), n, 50, Hpi, "Hpi"),
    study("random, d = 3", lapply(1:6, random_mixture, d = 3), n, 20, Hpi, "Hpi"),
    study("Marron-Wand, d = 1", marron_wand, n, 100, \(x) bw.SJ(x)^2, "bw.SJ")
  )
}))
save_study(table, "default-ise.csv")

geometric_mean <- function(values) round(exp(mean(log(values))), 3)
print_table(do.call(rbind, lapply(split(table, ~ n + family), function(rows) {
  data.frame(
    rows[1, c("family", "n", "usual_rule")],
    default = geometric_mean(rows$default), worst = max(rows$default),
    usual = geometric_mean(rows$usual), `its worst` = max(rows$usual), check.names = FALSE,
    `default / usual, at most` = round(max(rows$default / rows$usual), 3)
  )
})))
