# What users are told of a selection. The core finds each thing; this file has the words.

#' @param found What the core returned.
#' @param step NULL, or each column's `step`.
#' @return A list: `text`, sentences on what was found and done; and `advice`, which is NULL unless
#'   the estimate will mislead.
#' @noRd
describe_ties <- function(found, names, step) {
  ties <- found$ties
  felt <- seq_along(ties$step)[ties$step > 0]
  spiked <- ties$spiked[felt] > 0
  masses <- ties$point_masses %||% 0
  text <- c(
    if (masses > 0) {
      sprintf(
        "%s rows are repeated copies of %s which counted for less in the selection.",
        format_count(ties$rows_in_point_masses),
        if (masses == 1) "one point," else sprintf("%d points, each of", masses)
      )
    },
    if (any(ties$copies > 0)) {
      sprintf(
        "Some rows are repeated%s, so the pairs of copies were left out of the selection.",
        if (ties$near_copies) ", but for a little noise" else ""
      )
    },
    if (length(felt) > 0) {
      sprintf(
        "Column %s %s, so the kernel's standard deviation along it was kept at %.3g or more.",
        column_label(names, felt),
        ifelse(
          spiked, "has a spike of tied values",
          sprintf("is rounded or discrete, with ties in steps of %.3g", ties$step[felt])
        ),
        ties$step[felt] / 2
      )
    },
    if (found$closed_on_ties) {
      "LSCV closed in on rows that nearly coincide, so their pairs were left out."
    }
  )
  stepped <- (step %||% double(nrow(found$H))) > 0 # draws and quantiles then keep favourite values
  few <- felt[ties$values[felt] <= tuning$few_values & !stepped[felt]]
  list(text = text, advice = c(
    if (masses > 0 && !all(stepped) || any(spiked & !stepped[felt])) {
      "The estimate smears such a point mass. Give it as `masses`, or use kde_auto()."
    },
    if (length(few) > 0) {
      sprintf(
        "Column %s has only %d values, which a density blurs. Make them `masses`, or it `by`.",
        column_label(names, few[1]), ties$values[few[1]]
      )
    }
  ))
}

describe_search <- function(found) {
  c(
    if (found$shape_of_data) {
      "The rows are too few for LSCV to settle H's shape, so it has that of the data."
    },
    if (found$widening_for_beds >= tuning$noted_widening) {
      sprintf(
        "The rows keep returning to a few spots, so the kernel was widened %.2g-fold to join them.",
        found$widening_for_beds
      )
    },
    if (found$widening_in_window >= tuning$noted_widening) {
      sprintf(
        "The kernel was widened %.2g-fold, since the window's border is no part of the density.",
        found$widening_in_window
      )
    },
    if (found$selected_for > 0) {
      sprintf(
        "The subset is worth %s rows, so H was selected for that many and scaled to n.",
        format_count(found$selected_for)
      )
    }
  )
}

describe_hints <- function(found, data) {
  c(
    describe_shape(found$hints, data),
    if (found$track && !has_window(data$schema$domain)) { # surveys list their points in order
      "Hint: each row lies near the one before. If not only sorted, give `time` or `serial`."
    }
  )
}

# For the first column whose shape suggests a domain, unless there is one already.
describe_shape <- function(hints, data) {
  schema <- data$schema
  k <- if (is.null(schema$domain) && any(hints != "")) {
    Find(function(k) !is_clock(schema$columns[[k]]), which(hints != ""))
  }
  if (is.null(k)) {
    return(NULL)
  }
  hint <- if (hints[k] == "skewed") {
    positive <- data$sample$moments$range[1, k] > 0
    sprintf("is very skewed; try kde_auto(), or `trans = \"%s\"`", if (positive) "log" else "asinh")
  } else {
    sprintf("piles up at its %s end; try kde_auto(), or give `bounds`", hints[k])
  }
  sprintf("Hint: column %s %s.", column_label(schema$names, k), hint)
}

report_selection <- function(found, ties, names, request, control, adapts) {
  # Coping with rounding and repeats is the default method's job. A named rule was changed by it.
  if (length(ties$text) > 0 && (request$method != "auto" || !is.null(ties$advice))) {
    warn("ties", ties$text, ties$advice)
  }
  if (control$strict && found$error > 0) warn_tol_missed()
  if (found$dependent && found$n_effective < tuning$fewest_effective_rows) {
    warn(
      "few_effective_rows",
      sprintf(
        "The rows are so dependent that they are worth about %.0f independent ones.",
        found$n_effective
      ),
      "The estimate says little about where the sequence would go next. Run or track it for longer."
    )
  }
  report_status(found)
  if (found$combed > 0) {
    warn_comb(found$combed, found$comb_step, names)
  } else if (!adapts) {
    report_narrow_kernel(found, names)
  }
  if (found$outliers) {
    warn(
      "outliers",
      "Outlying rows inflate a standard deviation over tenfold, so this rule's H is far too wide.",
      "Drop them, or use bandwidth()'s default method, which they do not affect."
    )
  }
}

warn_comb <- function(k, step, names) {
  warn(
    "ties",
    sprintf(
      "Column %s clusters at steps of %.2g, which the kernel follows, so the estimate is a comb.",
      column_label(names, k), step
    ),
    "If those are rounded values with noise added, round them to that step again.",
    fields = column_field(names, k)
  )
}

report_narrow_kernel <- function(found, names) {
  if (found$dots > 0) {
    warn(
      "dots",
      sprintf(
        "H fits a tight core of the rows, and leaves about %.0f%% of them as separate dots.",
        100 * found$dots
      ),
      "Use kde_auto(), or `adapt = TRUE`, which widens the kernel where the rows are sparse."
    )
  } else if (found$nearly_tied > 0) {
    warn(
      "ties",
      sprintf(
        "Values of column %s nearly tie: the kernel is under 1e-7 of their spread.",
        column_label(names, found$nearly_tied)
      ),
      "If they differ only by noise, round() them, and they will be treated as ties.",
      fields = column_field(names, found$nearly_tied)
    )
  }
}

report_status <- function(found) {
  switch(found$status,
    coarse = warn_coarse_grid(found$engine, "the bandwidth is not the criterion's minimum."),
    bound = warn(
      "not_converged", "BCV has no minimum below the oversmoothing bound, so H lies on that bound.",
      "That is common in small samples. Another method will serve better."
    ),
    unsettled = warn(
      c("ties", "not_converged"),
      "The reference kept shrinking, as it does when many rows lie exactly on a line or plane.",
      "H is therefore that of plain SCV. Look for rows that were interpolated or copied."
    ),
    maxit = warn(
      "not_converged",
      sprintf("The search did not converge in %d evaluations.", found$evaluations),
      "Raise `maxit` in kernband_control(), or give a `start`."
    ),
    stalled = warn(
      "not_converged", "The search stalled short of a minimum, where the criterion is rough.",
      "Give another `start` in kernband_control(), or use another method."
    )
  )
}
