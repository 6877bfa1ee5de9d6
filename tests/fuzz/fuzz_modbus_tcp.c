#include "tests/fuzz/feed.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	return feed_link("modbus://127.0.0.1", data, size);
}
