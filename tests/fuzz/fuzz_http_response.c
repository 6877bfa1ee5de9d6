/* The end of an HTTP response, and its body. */
#include "backend/link/http.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct buffer body = { 0 };
	int status;

	http_response_complete((const char *)data, size);
	http_read((const char *)data, size, &status, &body);
	buffer_free(&body);
	return 0;
}
