#include "base/numbers.h"

double kb_log_gamma_half(int k) {
  double total = k % 2 ? log(KB_PI) / 2 : 0;
  for (k -= 2; k > 0; k -= 2)
    total += log(k / 2.0);
  return total;
}

double kb_unit_ball_volume(int d) {
  return exp(d / 2.0 * log(KB_PI) - kb_log_gamma_half(d + 2));
}

/* Two more degrees of freedom add (x / 2)^(k / 2) exp(-x / 2) / Gamma(k / 2 + 1) to the tail. */
static double chi_squared_tail(int freedom, double x) {
  int k = freedom % 2;
  double tail = k ? erfc(sqrt(x / 2)) : 0;
  double log_term = k / 2.0 * log(x / 2) - x / 2 - kb_log_gamma_half(k + 2);
  for (; k < freedom; k += 2) {
    tail += exp(log_term);
    log_term += log(x / (k + 2));
  }
  return tail;
}

double kb_chi_squared_above(int freedom, double tail) {
  double low = 0, high = 2 * (freedom - 2 * log(tail));
  for (int halving = 0; halving < 40; halving++) {
    const double middle = (low + high) / 2;
    *(chi_squared_tail(freedom, middle) > tail ? &low : &high) = middle;
  }
  return high;
}

/* The cube root of a chi-squared variable is nearly normal (Wilson and Hilferty). */
double kb_tail_radius(int freedom, double tail) {
  const double variance = 2.0 / (9 * freedom);
  return sqrt(freedom *
              pow(1 - variance - kb_normal_quantile(fmax(tail, 1e-200)) * sqrt(variance), 3));
}

/* Halley's step towards the z >= 0 with this mass above it. It triples the right digits. */
static double towards_tail(double z, double tail) {
  const double step = (kb_normal_tail(z) - tail) / kb_normal_density(z);
  return z + step / (1 - z * step / 2);
}

/* From Hastings's approximation, which is right to 5e-4 (Abramowitz and Stegun, 26.2.23). */
double kb_normal_quantile(double share) {
  const double tail = kb_clamp(fmin(share, 1 - share), 1e-300, 0.5), t = sqrt(-2 * log(tail));
  const double z = t - (2.515517 + t * (0.802853 + t * 0.010328)) /
                           (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
  return copysign(towards_tail(z, tail), share - 0.5);
}
