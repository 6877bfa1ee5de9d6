#include "backend/sim/pack.h"

#include <stdlib.h>
#include <zlib.h>

void sim_pack(struct buffer *out, const struct buffer *in, bool gzip)
{
	z_stream stream = { .next_in = (Bytef *)in->data, .avail_in = in->length };

	if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + 16 * gzip, 8,
			 Z_DEFAULT_STRATEGY) != Z_OK)
		return;
	size_t room = deflateBound(&stream, in->length);
	Bytef *packed = xcalloc(room, 1);

	stream.next_out = packed;
	stream.avail_out = room;
	deflate(&stream, Z_FINISH);
	buffer_add(out, packed, stream.total_out);
	deflateEnd(&stream);
	free(packed);
}
