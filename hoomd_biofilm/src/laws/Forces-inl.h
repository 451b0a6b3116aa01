// The laws of the forces, for any kind of number: a float, a double or a vector of floats.
//
// A vector's functions must be compiled for its instruction set, so these files have no include
// guard and no namespace. Each kind of number includes them in a namespace of its own, after the
// operations that they are written in. Plain.h lists those operations.

#include "laws/Geometry-inl.h"

#include "laws/Bending-inl.h"
#include "laws/DPD-inl.h"
#include "laws/Noise-inl.h"
#include "laws/Spring-inl.h"
