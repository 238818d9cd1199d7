# Estimates beyond one fixed kernel, made of plain ones. A refined model has `factors`: one or two
# lists of plain models. The density is the product over the factors of the sum over their terms.
#
# adapt (Abramson): row i has the kernel lambda_i^2 H, and is shared between two rungs of a ladder.
# debias (Jones, Linton and Nielsen): the estimate p, times that with the weights w_i / p(X_i).

# Chosen on the tuning half of the densities in bench/estimates.R.
refinement <- list(
  exponent = 0.25, both_exponent = 0.15, # for `adapt = TRUE`, alone and with `debias`
  adapt_scale = 1.15, # times the selected H, at that exponent
  debias_scale = 1.05, both_scale = 1.15, # times that H as if the bias were of fourth order
  neighbours = 0.15 # that each kernel reaches, as a share of those of a typical normal row
)

#' @return A list: the `exponent`, 0 for a fixed kernel; whether kernels must `reach` neighbours;
#'   and the flag `debias`. NULL for the plain estimate.
#' @noRd
read_refinement <- function(adapt, debias) {
  debias <- check_flag(debias, "debias")
  if (!is.logical(adapt) && !(is_number(adapt) && adapt >= 0 && adapt <= 1)) {
    stop_argument("adapt", "TRUE, FALSE or an exponent from 0 to 1", adapt)
  }
  reach <- is.logical(adapt) && check_flag(adapt, "adapt")
  exponent <- if (!reach) {
    as.double(adapt)
  } else if (debias) {
    refinement$both_exponent
  } else {
    refinement$exponent
  }
  if (exponent > 0 || debias) list(exponent = exponent, reach = reach, debias = debias)
}

check_refinable <- function(refine, data, deriv, control) {
  obstacle <- if (is.null(data$part)) {
    c("this many rows in parts", "Pass a sample of them.")
  } else if (control$engine == "binned") {
    c("the binned engine", "Leave the engine to kernband.")
  } else if (refine$debias && deriv > 0) {
    c("derivatives", "Use `deriv = 0`.")
  }
  if (!is.null(obstacle)) {
    name <- if (refine$debias) "debias" else "adapt"
    stop_unsupported(sprintf("`%s` is not built for %s.", name, obstacle[1]), obstacle[2])
  }
}

# By how much a refined estimate's kernel exceeds the H that was selected for the plain one.
refined_widening <- function(refine, n, d) {
  if (!refine$debias) {
    return(refinement$adapt_scale^(refine$exponent / refinement$exponent))
  }
  scale <- if (refine$exponent > 0) refinement$both_scale else refinement$debias_scale
  scale * n^(2 / (d + 4) - 2 / (d + 8))
}

model_factors <- function(model) model$factors %||% list(list(model))

# A plain model of these rows, whose sums are divided by `total`.
term_of <- function(model, rows, lambda, total) {
  model[c("rows", "H", "weight")] <- list(rows, lambda^2 * model$H, total)
  model
}

#' @param model A plain model with its rows.
#' @param refine From read_refinement(), with `least`, the smallest lambda allowed.
#' @return The model with its `factors`, each row's `lambda`, and the `finest` of those.
#' @noRd
refine_model <- function(model, refine, data, run) {
  plain <- model
  plain$tol <- model$tol / 4
  w <- weights_of(model$rows)
  # No row's density is less than its own kernel gives it, whatever the engine's error.
  at_rows <- function(model, lambda, data = NULL) {
    own <- (plain$rows$w %||% 1) * (at_zero(plain$H, 0L) / plain$weight) /
      lambda^data_columns(plain)
    pmax.int(working_values(model, plain$rows$x, 0L, run, data), own)
  }
  heights <- at_rows(plain, 1, data)
  lambda <- 1
  if (refine$exponent > 0) {
    logs <- log(heights)
    lambda <- exp(refine$exponent * (sum(w * logs) / plain$weight - logs))
    if (refine$reach) {
      lambda <- pmax(lambda, reaching_widths(plain, heights, data, run), refine$least %||% 0)
    }
    model$lambda <- lambda
  }
  terms <- ladder_of(plain, lambda)
  model$factors <- list(terms(if (length(lambda) > 1) w else plain$rows$w, plain$weight))
  # a product is sharper than its factors
  model$finest <- min(lambda) * if (refine$debias) 0.8 else 1
  if (refine$debias) {
    if (refine$exponent > 0) heights <- at_rows(model, lambda)
    ratios <- w / heights
    correction <- terms(ratios, plain$weight)
    mass <- product_mass(model, correction, ratios, data, run)
    model$factors[[2]] <- lapply(
      correction, function(term) with_field(term, "weight", mass * term$weight)
    )
  }
  model
}

data_columns <- function(model) dim(model$H)[1]

#' The widths at which sparse rows' kernels reach a few neighbours
#'
#' A fixed pilot cannot tell how sparse a row is once its kernel holds no other. So beside a den a
#' hundred times tighter than the rest, Abramson's rule alone would leave the rest as dots.
#' @param heights The plain estimate at the rows.
#' @return A lambda for each row, or 0 where it has neighbours enough.
#' @noRd
reaching_widths <- function(model, heights, data, run) {
  d <- data$d
  n <- 1 / data$diagonal
  usual <- normal_factor(min(n, 2000), d, 0)
  wanted <- refinement$neighbours * min(n, 2000) * (usual / (2 + usual))^(d / 2)
  own <- weights_of(model$rows) / model$weight
  counts <- n * (heights / at_zero(model$H, 0L) - own)
  widths <- double(data$n)
  open <- which(counts < wanted)
  # Denser rows are left out of the count, which spares a pass over all of them at each width.
  pool <- take_part(model$rows, which(counts < 10 * wanted + 10))
  spread <- column_quantiles(data$sample$x, 0.99) - column_quantiles(data$sample$x, 0.01)
  widest <- max(1, spread / sqrt(variances_of(model$H)) / 4)
  before <- counts[open]
  lambda <- 1
  while (length(open) > 0 && lambda < widest) {
    wider <- term_of(model, pool, 2 * lambda, model$weight)
    sums <- c(folded_sums(wider, take_rows(model$rows$x, open), 0L, run))
    now <- n * (sums / at_zero(wider$H, 0L) - own[open])
    done <- now >= wanted
    along <- log(wanted / pmax(before, wanted / 100)) /
      log(pmax(now, wanted) / pmax(before, wanted / 100))
    widths[open] <- pmin(lambda * 2^along, widest)
    open <- open[!done]
    before <- now[!done]
    lambda <- 2 * lambda
  }
  widths
}

#' Shares each row between the two nearest rungs of a geometric ladder, so as to keep its peak
#'
#' Rungs this far apart keep the estimate within 1 % of its definition.
#' @return A function of the rows' weights and their total: the terms.
#' @noRd
ladder_of <- function(model, lambda) {
  if (length(lambda) == 1) {
    return(function(w, total) list(term_of(model, list(x = model$rows$x, w = w), lambda, total)))
  }
  d <- data_columns(model)
  step <- 0.2 / sqrt(d)
  place <- log(lambda) / step
  rung <- floor(place)
  upper <- expm1(-d * step * (place - rung)) / expm1(-d * step)
  lowest <- min(rung)
  rung <- as.integer(rung - lowest + 1)
  sorted <- order(rung, method = "radix")
  ends <- c(0, 0, cumsum(tabulate(rung, max(rung) + 1)))
  function(w, total) {
    terms <- lapply(seq_len(max(rung) + 1), function(r) {
      rows <- sorted[ends[r] + seq_len(ends[r + 2] - ends[r])]
      shares <- w[rows] * abs((rung[rows] == r) - upper[rows])
      kept <- shares > 0
      if (any(kept)) {
        term_of(
          model, list(x = take_rows(model$rows$x, rows[kept]), w = shares[kept]),
          exp(step * (lowest + r - 1)), total
        )
      }
    })
    terms[lengths(terms) > 0]
  }
}

# The integral of the model times the correction. For one kernel S it is the sum of w_i p_2S(X_i) /
# p(X_i), unless a tilted kernel is mirrored; otherwise it is the correction's mean over draws.
product_mass <- function(model, correction, ratios, data, run) {
  term <- model$factors[[1]][[1]]
  mirrored <- any(is.finite(model$domain$edges[, is.na(model$domain$period)]))
  if (is.null(model$lambda) && (!mirrored || all(model$H == diagonal_part(model$H)))) {
    doubled <- term_of(term, term$rows, sqrt(2), term$weight)
    return(c(crossprod(ratios, folded_sums(doubled, model$rows$x, 0L, run, data))) / model$weight)
  }
  count <- if (data$d <= size_limits$grid_columns) 2^15 else 2^12
  mean(sum_of_terms(correction, even_draws(model, count), 0L, run))
}
