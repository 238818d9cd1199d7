# Estimates beyond one fixed kernel.
#
# adapt (Abramson): row i has the kernel lambda_i^2 H, and is shared between the two nearest of a
#   few fixed bandwidths.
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

# The refinement that applies on a domain. Without bounds there is no edge to correct. A window
# always gets the linear edge, since rows cannot be reflected in a polygon.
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

# By how much a refined estimate's kernel exceeds the H that was selected for the plain one.
refined_widening <- function(refine, n, d) {
  if (!refine$debias) {
    return(refinement$adapt_scale^(refine$exponent / refinement$exponent))
  }
  scale <- if (refine$exponent > 0) refinement$both_scale else refinement$debias_scale
  scale * fourth_order_widening(n, d)
}

fourth_order_widening <- function(n, d) n^(2 / (d + 4) - 2 / (d + 8))
