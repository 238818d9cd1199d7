# The kernel of an estimate in a window, which is the user's polygon.

# For a kernel centred on each point, the share of its mass that lies inside the window.
share_in_window <- function(density, points, kernel) {
  asked <- list(kernel = kernel, run = run_of(density))
  .Call(ffi_share_in_window, density$schema$domain$window$rings, as_rows(points), asked)
}

# About how many kernels the window holds: its area times the kernel's peak.
kernels_in_window <- function(domain, H) domain$window$area * kernel_peak(H)

check_kernel_in_window <- function(domain, H) {
  if (has_window(domain) && kernels_in_window(domain, H) < windowing$fewest_kernels) {
    abort(
      "limit", "The kernel is so much wider than `window` that next to none of it lies inside.",
      "Check `adjust`, and the units of `h` or `H`. One as wide as the window is already level."
    )
  }
}

# Limits the factor by which `adapt` or `debias` widens H, so that the estimate can still show a
# slope across the window.
widening_in_window <- function(widening, domain, H) {
  if (!has_window(domain)) {
    return(widening)
  }
  min(widening, max(kernels_in_window(domain, H) / windowing$kernels_to_refine, 1))
}

#' In a window, H shrunk until its determinant is at most that of the normal scale for n rows
#'
#' Where the rows look uniform, the selected kernel is as wide as the window. A test or an interval
#' must allow for structure that the selection missed, which that kernel would hide.
#' @noRd
capped_kernel <- function(data, H, n) {
  if (!has_window(data$schema$domain)) {
    return(H)
  }
  S <- normal_scale(n, 2) * covariance_of(data$sample)
  usual <- max(log_determinant(S), sum(log(windowing$least_breadth * variances_of(S))))
  if (is.finite(usual)) H * min(exp((usual - log_determinant(H)) / 2), 1) else H
}

# A selection also decides what share of the density's slope the boundary correction follows. This
# copies that share to the data's window.
with_selected_slope <- function(data, bandwidth) {
  if (has_window(data$schema$domain)) {
    data$schema$domain$window$slope <- bandwidth$slope_share %||% 1
  }
  data
}
