# Tiers: a kernel for a tight cluster, and another for the other rows. src/select/tiers.h finds
# them.

#' The tiers beside a selected H, for the default method
#'
#' They share one tilt, which may suit neither. So they count only as far as they raise the rows'
#' leave-one-out likelihood.
#' @param found What the core selected.
#' @return NULL, or a list: another `H`; each row's factor on it, as `widths`; their `strength`; and
#'   how far they are `nested`.
#' @noRd
tiers_of <- function(selection, found) {
  H <- found$H
  data <- selection$data
  if (selection$request$method != "auto" || has_window(data$schema$domain)) {
    return(NULL)
  }
  asked <- replace(selection$asked, c("start", "steps"), list(H, found$steps))
  sums <- selection$sums
  tiers <- call_core(sums, function(passes) .Call(ffi_tiers, sums, asked, passes))
  if (is.null(tiers)) {
    return(NULL)
  }
  tried <- towards_tiers(H, tiers, tiers$strength)
  gain <- adaptive_score(data, tried$H, tried$widths) - adaptive_score(data, H, NULL)
  gain <- gain - refinement$gain_at_bounds * tiers$nested * has_bounds(data$schema$domain)
  strength <- tiers$strength * ramp(gain, refinement$tier_gains)
  if (isTRUE(strength > 0)) towards_tiers(H, tiers, strength)
}

# The tilt moves by a weighted mean, and the sizes geometrically.
towards_tiers <- function(H, tiers, strength) {
  ratio <- exp((log_determinant(tiers$H) - log_determinant(H)) / nrow(H))
  list(
    H = ratio^strength * ((1 - strength) * H + strength * tiers$H / ratio),
    widths = tiers$widths^strength, strength = strength, nested = strength * tiers$nested
  )
}

# That likelihood under `adapt = TRUE`, for some of the rows.
adaptive_score <- function(data, H, start) {
  n <- data$sample$moments$n
  rows <- drawn_rows(n, min(refinement$rows_scored / n, 1))
  sample <- some_of_sample(data$sample, rows)
  H <- refinement$adapt_scale * H * (n / length(rows))^(2 / (nrow(H) + 4))
  settings <- new_settings(refinement$tol_of_scores)
  pilot <- new_density(with_domain(data$schema, NULL), sample, H, settings, start[rows])
  density <- with_widths(pilot, adapted_widths(pilot, read_refinement(TRUE, FALSE), one_thread))
  logs <- c(evaluate(density, NULL, precision = 1, leaving = new_leaving(seq_along(rows))))
  sum(shares_of(sample) * pmax.int(logs, stats::median(logs) - refinement$deepest_score))
}
