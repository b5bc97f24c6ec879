"""Activities and fleet in, plan out."""
