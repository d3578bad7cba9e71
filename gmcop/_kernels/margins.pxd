# One margin of the latent mixture.
cdef struct Margin:
    int k
    const double* weights
    const double* log_weights
    const double* means
    const double* sds


cdef double margin_logpdf(const Margin* margin, double y) noexcept nogil
cdef double margin_quantile(const Margin* margin, double tail, double side) noexcept nogil
