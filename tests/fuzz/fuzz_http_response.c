/* The test for the end of an HTTP response. */
#include "backend/link/http.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	http_response_complete((const char *)data, size);
	return 0;
}
