# What a window asks of a kernel.

# The mass inside of the kernel about each point.
share_in_window <- function(density, points, kernel) {
  asked <- list(kernel = kernel, run = run_of(density))
  .Call(ffi_share_in_window, density$schema$domain$window$rings, as_rows(points), asked)
}

# About how many kernels it has room for.
room_in_window <- function(domain, H) domain$window$area * kernel_peak(H)

check_room <- function(domain, H) {
  if (has_window(domain) && room_in_window(domain, H) < windowing$least_room) {
    abort(
      "limit", "The kernel is so much wider than `window` that next to none of it lies inside.",
      "Check the units of `h` or `H`. One as wide as the window already gives a level density."
    )
  }
}

# A refinement widens the kernel only while that still follows a slope across the window.
widening_in_window <- function(widening, domain, H) {
  if (!has_window(domain)) {
    return(widening)
  }
  min(widening, max(room_in_window(domain, H) / windowing$room_to_refine, 1))
}

#' A kernel that can still see a difference from a level density
#'
#' Where the rows show none, a window's own kernel is as wide as it. What must allow for one that
#' they may have missed takes none wider than n normal rows would get.
#' @noRd
watchful_kernel <- function(data, H, n) {
  if (!has_window(data$schema$domain)) {
    return(H)
  }
  usual <- normal_scale(n, 2) * covariance_of(data$sample)
  H * min(exp((log_determinant(usual) - log_determinant(H)) / 2), 1)
}

# The data, whose window has the share of the slope that came with a selected kernel.
with_selected_slope <- function(data, bandwidth) {
  if (has_window(data$schema$domain)) {
    data$schema$domain$window$slope <- bandwidth$slope_share %||% 1
  }
  data
}
