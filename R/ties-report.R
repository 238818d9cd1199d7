# What users are told of ties, and of a kernel that is too narrow for most of their rows.

handful <- 5 # distinct values, whose smooth density misleads

#' @param plan From plan_remedy().
#' @return A list: `text`, sentences on what was found and done; and `advice`, which is NULL unless
#'   the estimate will mislead.
#' @noRd
describe_ties <- function(plan, H, data) {
  share <- plan$width^2 / 4 / variances_of(H)
  felt <- which(share > 0.05 | (share > 0 & share == max(share) & plan$atoms + plan$repeats == 0))
  label <- function(k) column_label(data$names, k)
  repeated <- if (is.null(plan$cell)) "repeated" else "repeated, but for a little noise"
  text <- c(
    if (plan$atoms > 0) {
      sprintf(
        "%s rows are repeated copies of %s which counted once in the selection.",
        format_count(plan$copies),
        if (plan$atoms == 1) "one point," else sprintf("%d points, each of", plan$atoms)
      )
    },
    if (plan$tied > 0) {
      sprintf("Some rows are %s, so the pairs of copies were left out of the selection.", repeated)
    } else if (plan$repeats > 0) {
      sprintf(
        "Some rows are %s, so H was selected on the %s distinct rows.", repeated,
        format_count(plan$data$n)
      )
    },
    sprintf(
      "Column %s %s, so the kernel's standard deviation along it was kept at %.3g or more.",
      label(felt),
      ifelse(
        plan$spiked[felt], "has a spike of tied values",
        sprintf("is rounded or discrete, with ties in steps of %.3g", plan$width[felt])
      ),
      plan$width[felt] / 2
    )
  )
  few <- felt[plan$values[felt] <= handful]
  list(text = text, advice = c(
    if (plan$atoms > 0 || any(plan$spiked[felt])) {
      "The estimate smears such a point mass. Count those rows apart, and smooth the others."
    },
    if (length(few) > 0) {
      sprintf(
        "Column %s has only %d values, which a density blurs. Tabulate it, or give it as `by`.",
        label(few[1]), plan$values[few[1]]
      )
    }
  ))
}

# Coping with rounding and repeats is the default method's job. A named rule was changed by it.
report_ties <- function(ties, method) {
  if (method == "auto" && is.null(ties$advice)) {
    inform("ties", ties$text)
  } else {
    warn("ties", ties$text, ties$advice)
  }
}

# Near ties too numerous to be copies are followed, as the clusters that they may be.
report_narrow_kernel <- function(data, H) {
  deviations <- sqrt(variances_of(H))
  usual <- sqrt(normal_factor(1 / data$diagonal, data$d, 0))
  if (all(deviations > usual * sqrt(variances_of(data$covariance)) / 10)) {
    return()
  }
  spread <- column_quantiles(data$sample$x, 0.9) - column_quantiles(data$sample$x, 0.1)
  k <- match(TRUE, deviations < 1e-7 * spread)
  dots <- if (mean(log(deviations / (usual * spread / 2.56))) < -log(10)) share_of_dots(data, H)
  if (!is.null(dots)) {
    warn(
      "dots",
      sprintf(
        "H fits a tight core of the rows, and leaves about %.0f%% of them as separate dots.",
        100 * dots
      ),
      "Use kde_fft() with `adapt = TRUE`, which widens the kernel where the rows are sparse."
    )
  } else if (!is.na(k)) {
    warn(
      "ties",
      sprintf(
        "Values of column %s nearly tie: the kernel is under 1e-7 of their spread.",
        column_label(data$names, k)
      ),
      "If they differ only by noise, round() them, and they will be treated as ties.",
      fields = column_field(data$names, k)
    )
  }
}

# The share of the weight in rows with no other in the kernel's reach, if that is a fifth or more,
# and most of what lies outside the core. A sample has the data's neighbours under a wider kernel.
share_of_dots <- function(data, H) {
  H <- H / data$rate^(2 / data$d)
  probed <- unique(round(seq.int(1, nrow(data$sample$x), length.out = 200)))
  probes <- take_part(data$sample, probed)
  reach <- tail_radius(data$d, 1e-3)
  sums <- direct_sums(data$sample["x"], data$centre, H, probes$x, 0L, data$run, 2 * reach)
  neighbours <- c(sums) / at_zero(H, 0L) - 1
  share <- function(rows) stats::weighted.mean(rows, weights_of(probes))
  dots <- share(neighbours < exp(-reach^2 / 2))
  outside_core <- share(neighbours < 1)
  if (isTRUE(dots >= max(0.2, 0.7 * outside_core) && outside_core < 0.98)) dots
}
