# What plots draw of point masses and of whole numbers.

# Bars take a plain axis, and have no confidence limits.
shows_bars <- function(pictures, interval) {
  is.null(interval) && length(transformed_columns(pictures[[1]]$axes$domain)) == 0 &&
    all(vapply(pictures, function(picture) has_bars(picture$fit), NA))
}

# Are they whole numbers, and so few that bars show them better than a curve?
# Fits that share an axis may be judged by the range of all their `rows`.
has_bars <- function(fit, rows = NULL) {
  domain <- fit_domain(fit)
  step <- domain$step
  whole <- length(step) == 1 && step > 0 && step == round(step)
  if (!whole || is.null(fit$recipe$request) || fit$deriv > 0) {
    return(FALSE)
  }
  rows <- rows %||% c(from_working(domain, sample_behind(fit$density)$moments$range))
  is.na(domain$period) && abs(diff(unlist(rows))) < picture_tuning$most_bars * step
}

#' Bars as one outline, whose area is probability. It drops to 0 between them.
#' @param fits List of fits that have bars, and share these nodes.
#' @return A list: the nodes `x`, and each fit's heights as `y`.
#' @noRd
bars_of <- function(fits) {
  step <- fit_domain(fits[[1]])$step
  count <- picture_tuning$shares_for_bars
  shares <- (seq_len(count) - 0.5) / count
  drawn <- lapply(fits, function(fit) round(data_quantiles(fit$density, shares) / step))
  multiples <- do.call(seq, as.list(range(unlist(drawn))))
  list(
    x = step * c(outer(c(-0.5, -0.4999, 0.4999), multiples, `+`), max(multiples) + 0.5),
    y = lapply(drawn, function(own) {
      c(outer(c(0, 1, 1), tabulate(match(own, multiples), length(multiples))), 0) / count / step
    })
  )
}

#' The point masses of column k that hold any rows
#' @param ends The axis's range, as it is drawn. One that lies far outside is drawn just past it.
#' @return A data frame: where each is drawn, as `at`; its `share`; and its `label`.
#' @noRd
stems_of <- function(picture, k, ends) {
  masses <- picture$masses[picture$masses$column == k & picture$masses$share > 0, ]
  true <- shown(picture$axes, k, masses$value)
  logged <- has_log_axis(picture$axes, k)
  along <- function(x) if (logged) log(pmax(x, 0)) else x
  at <- along(placed(picture, k, if (k %in% picture$working) masses$place else masses$value))
  ends <- along(range(ends))
  far <- is.na(at) | abs(at - mean(ends)) > picture_tuning$furthest_stem * diff(ends)
  beside <- ends + c(-1, 1) * tuning$gap_to_a_mass * diff(ends)
  at[far] <- beside[1 + (at[far] > ends[2]) %in% TRUE]
  moved <- far | !is.finite(along(true))
  label <- share_label(masses$share)
  label[moved] <- paste(label[moved], "at", vapply(masses$value[moved], format, ""))
  list2DF(list(at = if (logged) exp(at) else at, share = masses$share, label = label))
}

# Two digits, or as many as keep it from 100 %.
share_label <- function(share) {
  percent(ifelse(share > 0.99, 1 - signif(1 - share, 1), signif(share, 2)))[seq_along(share)]
}

# Stems have a scale of their own, on which the tallest reaches the curve's peak, unless it is
# small.
stem_heights <- function(share, peak, tallest = max(share, 0)) {
  if (peak > 0) peak * share / max(tallest, picture_tuning$least_stem_scale) else share
}

draw_stems <- function(stems, heights, col) {
  if (nrow(stems) == 0) {
    return()
  }
  bottom <- if (graphics::par("ylog")) 10^graphics::par("usr")[3] else 0
  graphics::segments(stems$at, bottom, stems$at, heights, col, lwd = 3, lend = "butt")
  graphics::points(stems$at, heights, pch = 19, col = col)
  right <- graphics::grconvertX(stems$at, to = "npc") < 0.8
  graphics::text(stems$at, heights, stems$label, pos = 2 + 2 * right, col = col, cex = 0.85)
}

#' In two columns the rows on a mass lie on a line, or in a point
#' @return For each probability a list of polygons: thin bars, which hold the middle part of each
#'   line's rows.
#' @noRd
bars_on_masses <- function(fit, prob) {
  domain <- fit_domain(fit)
  if (!has_masses(domain)) {
    return(vector("list", length(prob)))
  }
  held <- some_rows_of(sample_behind(fit$density))
  flags <- on_masses(domain, held$x)
  x <- take_rows(from_working(domain, held$x))
  rows <- which(rowSums(flags) > 0)
  places <- cbind(flags * x, flags)[rows, , drop = FALSE]
  lines <- if (length(rows) > 0) split(rows, group_rows(places))
  half <- picture_tuning$bar_thickness / 2 * apply(x, 2, \(own) diff(range(own)))
  lapply(prob, function(own) {
    lapply(unname(lines), function(line) {
      ends <- apply(x[line, , drop = FALSE], 2, function(values) {
        weights <- weights_of(held)[line]
        vapply(c(1 - own, 1 + own) / 2, weighted_quantile, 0, values = values, weights = weights)
      })
      list(box_ring(ends + rbind(-half, half)))
    })
  })
}

# A mass's share stands in the margin, at the end of its line.
label_masses <- function(picture, ranges) {
  for (k in 1:2) {
    stems <- stems_of(picture, k, ranges[[k]])
    if (nrow(stems) > 0) {
      place <- list(stems$at, graphics::grconvertY(0.98, "npc"))
      if (k == 2) place <- list(graphics::grconvertX(0.98, "npc"), stems$at)
      paint(graphics::text, place, list(
        labels = stems$label, adj = c(1, c(1.5, -0.5)[k]), srt = 90 * (k == 1),
        cex = 0.8, col = inks[["mark"]], xpd = NA
      ))
    }
  }
}
