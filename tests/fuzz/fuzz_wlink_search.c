/* A datagram that answers a search. */
#include "backend/drivers/wlink/search.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	cJSON_Delete(search_row("192.0.2.20", data, size));
	return 0;
}
