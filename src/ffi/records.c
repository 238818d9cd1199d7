/* What the core reads of R's records: the sums of R/fit-sums.R, and their sample. */
#include "ffi/ffi.h"

void ffi_read_passes(SEXP passes, kb_parts *parts) {
  SEXP made = ffi_field(passes, "findings");
  kb_findings *findings = KB_NEW(kb_findings, Rf_length(made));
  for (int i = 0; i < Rf_length(made); i++) {
    SEXP found = VECTOR_ELT(made, i), totals = ffi_field(found, "totals");
    findings[i] = (kb_findings){ffi_doubles(totals, Rf_xlength(totals)), Rf_xlength(totals),
                                ffi_weighted_rows(ffi_field(found, "rows")),
                                ffi_moments(ffi_field(found, "moments"))};
  }
  *parts =
      (kb_parts){findings, Rf_length(made), 0, ffi_int(ffi_field(passes, "allowed"), -100, 100)};
}

static kb_sample sample_of(SEXP sample, SEXP passes) {
  const kb_rows rows = ffi_weighted_rows(ffi_field(sample, "held"));
  SEXP summary = ffi_field(sample, "moments");
  const kb_moments moments = ffi_moments(summary);
  ffi_require(ffi_side(ffi_field(summary, "scatter")) == rows.d && rows.n > 0 &&
                  (!Rf_isNull(passes) || moments.n == (double)rows.n),
              "a sample's moments are not those of its rows");
  if (Rf_isNull(passes))
    return kb_sample_new(&rows, moments);
  kb_parts *parts = KB_NEW(kb_parts, 1);
  ffi_read_passes(passes, parts);
  return kb_sample_in_parts(parts, &rows, kb_subsample_rate(moments.n), moments);
}

static const kb_domain *domain_of(SEXP sums, int d) {
  SEXP edges = ffi_field(sums, "edges");
  if (Rf_isNull(edges))
    return NULL;
  kb_domain *domain = KB_NEW(kb_domain, 1);
  *domain = (kb_domain){ffi_doubles(edges, 2 * (kb_index)d),
                        ffi_integers(ffi_field(sums, "periodic"), d)};
  for (int k = 0; k < d; k++)
    ffi_require(kb_domain_width(domain, k) > 0, "a domain has no width");
  return domain;
}

static kb_binning binning_of(SEXP binning, int d) {
  if (Rf_isNull(binning))
    return (kb_binning){NULL};
  kb_binning out = {ffi_integers(ffi_field(binning, "gridsize"), d),
                    ffi_double(ffi_field(binning, "reach"))};
  SEXP counts = ffi_field(binning, "counts");
  if (!Rf_isNull(counts)) {
    out.limits = ffi_grid(binning, d).limits;
    out.counts = ffi_doubles(counts, kb_array_of(d, out.size, NULL).length);
  }
  return out;
}

static kb_options options_of(SEXP sums, int d) {
  SEXP engine = ffi_field(sums, "engine");
  const kb_options options = {
      Rf_isNull(engine) ? NULL : kb_find_engine(ffi_string(engine)),
      ffi_double(ffi_field(sums, "tol")), ffi_int(ffi_field(sums, "strict"), 0, 1),
      .binning = binning_of(ffi_field(sums, "binning"), d), .run = ffi_run(ffi_field(sums, "run"))};
  ffi_require(Rf_isNull(engine) || options.engine, "there is no such engine");
  ffi_require(options.tol > 0 && options.tol < 1, "a tolerance is out of range");
  return options;
}

ffi_sums ffi_sums_of(SEXP sums, SEXP passes) {
  ffi_sums out = {sample_of(ffi_field(sums, "sample"), passes)};
  out.domain = domain_of(sums, out.sample.d);
  out.options = options_of(sums, out.sample.d);
  out.sums = kb_sums_new(&out.sample, out.domain, NULL, out.options, (kb_workload){0});
  return out;
}
