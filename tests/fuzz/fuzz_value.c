/* Any bytes are UTF-8 text or an error, and a number that is read is finite and reads back. */
#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/commission/expect.h"
#include "backend/drivers/relay/payload.h"
#include "backend/util/address.h"
#include "backend/util/encoding.h"
#include "backend/util/text.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void read_as(const struct spec *spec, const char *unit, const char *text)
{
	struct error err = { 0 };
	struct expect expect;
	struct value value;

	if (expect_parse(&expect, text, NULL))
		expect_met(&expect, &(struct value){ .type = VALUE_TEXT, .text = text }, unit,
			   spec->words);
	expect_free(&expect);
	if (!spec_parse_in(spec, unit, "x", text, &value, &err)) {
		assert(err.kind);
		return;
	}
	char *plain = value_plain(&value);

	assert(isfinite(value.number));
	/* A number is shown to 15 digits, which may round it past the largest. */
	assert(fabs(value.number) > 1e300 || spec_parse(spec, "x", plain, &value, NULL));
	free(plain);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const char *const units[] = { "", "ms", "m³/h" };
	const struct spec specs[] = { { SPEC_NUMBER },
				      { SPEC_INTEGER },
				      { SPEC_BOOL },
				      { SPEC_DURATION, 0, 1e9 },
				      { SPEC_WORD, .words = relay_modes } };
	struct buffer bytes = { 0 };
	struct error err = { 0 };

	buffer_add(&bytes, data, size);
	char *text = text_decode("fuzz.txt", &bytes, &err);

	buffer_free(&bytes);
	assert(text ? utf8_valid(text, strlen(text)) : err.kind != ERR_NONE);
	if (!text)
		return 0;
	for (size_t i = 0; i < COUNT(specs) * COUNT(units); i++)
		read_as(&specs[i % COUNT(specs)], units[i / COUNT(specs)], text);
	address_check_url(text, NULL);
	free(text);
	return 0;
}
