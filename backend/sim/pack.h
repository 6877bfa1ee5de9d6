/* Compression, as an FBox may apply it to its messages. */
#pragma once

#include "backend/util/buffer.h"

/* Appends the input as a gzip or a zlib stream. */
void sim_pack(struct buffer *out, const struct buffer *in, bool gzip);
