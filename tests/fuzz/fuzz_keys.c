/* Whatever a terminal sends decodes to keys, and the decoder always moves on. */
#include <assert.h>

#include "tui/widgets/keys.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct input input;

	for (size_t at = 0, taken; at < size; at += taken) {
		key_decode((const char *)data + at, size - at, false, &input);
		taken = key_decode((const char *)data + at, size - at, true, &input);
		assert(taken > 0 && taken <= size - at);
		key_name(input.key);
	}
	return 0;
}
