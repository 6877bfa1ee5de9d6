/* A datagram that answers a search for boards, and a board's proof. */
#include "backend/drivers/relay/board.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	for (const struct discovery *each = relay_discoveries; each->ask; each++) {
		cJSON_Delete(each->read("192.0.2.10", data, size));
		if (each->proof)
			each->proof->holds(data, size);
	}
	return 0;
}
