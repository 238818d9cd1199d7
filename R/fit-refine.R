# Estimates beyond one fixed kernel.
#
# adapt (Abramson): row i has the kernel lambda_i^2 H, and is shared between two rungs of a ladder.
# debias (Jones, Linton and Nielsen): the estimate p, times that with the weights w_i / p(X_i).
# edge = "linear" (Jones and Foster): each of those sums is corrected at bounds, not reflected.

#' @return A list: the `exponent`, 0 for a fixed kernel; whether kernels must `reach` neighbours;
#'   the flag `debias`; and the `edge`. NULL for the plain estimate.
#' @noRd
read_refinement <- function(adapt, debias, edge = "reflect") {
  debias <- check_flag(debias, "debias")
  edge <- check_choice(edge, c("reflect", "linear"), "edge")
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
  new_refinement(exponent, reach, debias, edge)
}

new_refinement <- function(exponent, reach, debias, edge = "reflect") {
  if (exponent > 0 || debias || edge != "reflect") {
    list(exponent = exponent, reach = reach, debias = debias, edge = edge)
  }
}

# Without bounds there is no edge to correct, and a window has no mirror image.
refinement_on <- function(refine, domain) {
  if (has_window(domain)) {
    return(new_refinement(
      refine$exponent %||% 0, isTRUE(refine$reach), isTRUE(refine$debias), "linear"
    ))
  }
  if (is.null(refine) || has_bounds(domain)) {
    return(refine)
  }
  new_refinement(refine$exponent, refine$reach, refine$debias)
}

check_refinable <- function(refine, data, deriv, control) {
  asked <- c(has_window(data$schema$domain), refine$debias, refine$edge == "linear", TRUE)
  obstacle <- if (!holds_all(data$sample)) {
    c("this many rows in parts", "Pass a sample of them.")
  } else if (control$engine == "binned") {
    c("the binned engine", "Leave the engine to kernband.")
  } else if (any(asked[1:3]) && deriv > 0) {
    c("derivatives", "Use `deriv = 0`.")
  }
  if (!is.null(obstacle)) {
    name <- c("window", "debias", "edge = \"linear\"", "adapt")[which.max(asked)]
    stop_unsupported(sprintf("`%s` is not built for %s.", name, obstacle[1]), obstacle[2])
  }
}

# By how much a refined estimate's kernel exceeds the H that was selected for the plain one.
refined_widening <- function(refine, n, d) {
  if (!refine$debias) {
    return(refinement$adapt_scale^(refine$exponent / refinement$exponent))
  }
  scale <- if (refine$exponent > 0) refinement$both_scale else refinement$debias_scale
  scale * fourth_order_widening(n, d)
}

fourth_order_widening <- function(n, d) n^(2 / (d + 4) - 2 / (d + 8))
