/* The FBox's values, encodings and compression. */
#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "backend/drivers/fbox/codec.h"
#include "backend/util/clock.h"
#include "backend/util/limits.h"

static enum value_type type_of(const char *text)
{
	cJSON *item = cJSON_CreateString(text);
	enum value_type type = fbox_value(item).type;

	cJSON_Delete(item);
	return type;
}

TEST(only_plain_numbers_become_numbers)
{
	static const char *const numbers[] = { "-2.6",	 "0",	  "80.0",      "0.5",
					       "1.5e-3", "1e+06", "4294967295" };
	static const char *const texts[] = { "on",	 "007",	  "12345678901234567890",
					     "1E5",	 "1.2.3", "0x10",
					     "12 V",	 "-",	  "No error",
					     "2018-4-10" };
	static const char *const bad[] = { "", "null", "NaN", "Error", "error: timeout" };

	for (size_t i = 0; i < COUNT(numbers); i++)
		assert_int_equal(type_of(numbers[i]), VALUE_NUMBER);
	for (size_t i = 0; i < COUNT(texts); i++)
		assert_int_equal(type_of(texts[i]), VALUE_TEXT);
	for (size_t i = 0; i < COUNT(bad); i++)
		assert_int_equal(type_of(bad[i]), VALUE_NONE);
	assert_int_equal(fbox_value(NULL).type, VALUE_NONE);
}

static bool matches(double read, const char *written)
{
	struct value value = value_number(read);

	return fbox_value_matches(&value, written);
}

TEST(read_back_compares_at_the_precision_of_a_plc)
{
	assert_true(matches(80, "80.0"));
	assert_true(matches(45.500001, "45.5"));
	assert_true(matches(0.123457, "0.1234567"));
	assert_false(matches(45.501, "45.5"));
	assert_false(matches(16777216, "16777217"));
	assert_false(matches(0, "0.0000001"));
}

static void assert_name(const char *payload, enum fbox_encoding *encoding, const char *name)
{
	cJSON *json = fbox_parse((const uint8_t *)payload, strlen(payload), encoding, false, NULL);

	assert_non_null(json);
	assert_string_equal(json_string(json, "name"), name);
	cJSON_Delete(json);
}

TEST(gbk_with_a_backslash_as_its_second_byte_parses)
{
	enum fbox_encoding encoding = FBOX_ASCII;

	assert_name("{\"name\":\"\x95\x5C\"}", &encoding, "昞");
	assert_int_equal(encoding, FBOX_GBK);
}

TEST(gbk_that_is_also_valid_utf8_is_read_as_gbk)
{
	enum fbox_encoding encoding = FBOX_ASCII;

	assert_name("{\"name\":\"\xCB\xAE\xCE\xBB\"}", &encoding, "水位");
	assert_name("{\"name\":\"temp\"}", &encoding, "temp");
	assert_int_equal(encoding, FBOX_GBK);
}

TEST(utf8_stays_utf8)
{
	enum fbox_encoding fresh = FBOX_ASCII;
	enum fbox_encoding replaced = FBOX_GBK;

	assert_name("{\"name\":\"Température °C\"}", &fresh, "Température °C");
	assert_name("{\"name\":\"温度\"}", &replaced, "温度");
	assert_int_equal(replaced, FBOX_UTF8);
}

static enum fbox_packing round_trip(size_t size, size_t cut)
{
	uint8_t *plain = xcalloc(size, 1);
	uint8_t packed[32768];
	uLongf length = sizeof packed;
	struct buffer out = { 0 };

	assert_int_equal(compress(packed, &length, plain, size), Z_OK);
	enum fbox_packing packing = fbox_inflate(&out, packed, length - cut);

	assert_true(out.length < 2 * LIMIT_PAYLOAD);
	buffer_free(&out);
	free(plain);
	return packing;
}

TEST(inflating_stops_at_the_payload_limit)
{
	assert_int_equal(round_trip(LIMIT_PAYLOAD, 0), FBOX_INFLATED);
	assert_int_equal(round_trip(8 * (size_t)LIMIT_PAYLOAD, 0), FBOX_TOO_LARGE);
	assert_int_equal(round_trip(5000, 6), FBOX_DAMAGED);
}

static int64_t time_of(const char *payload)
{
	cJSON *json = cJSON_Parse(payload);
	int64_t wall = 0;

	assert_true(fbox_time(json, &wall));
	cJSON_Delete(json);
	return wall;
}

TEST(times_are_local_even_with_a_final_z)
{
	const int64_t expected = 1523333623 * SECOND; /* 2018-04-10T04:13:43Z */

	setenv("TZ", "CST-8", 1);
	assert_int_equal(time_of("{\"time \":\"2018-4-10 12:13:43\"}"), expected);
	assert_int_equal(time_of("{\"flexem_timestamp\":\"2018-04-10T12:13:43Z\"}"), expected);
	assert_int_equal(time_of("{\"flexem_timestamp\":1523333623}"), expected);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_plain_numbers_become_numbers),
		cmocka_unit_test(read_back_compares_at_the_precision_of_a_plc),
		cmocka_unit_test(gbk_with_a_backslash_as_its_second_byte_parses),
		cmocka_unit_test(gbk_that_is_also_valid_utf8_is_read_as_gbk),
		cmocka_unit_test(utf8_stays_utf8),
		cmocka_unit_test(inflating_stops_at_the_payload_limit),
		cmocka_unit_test(times_are_local_even_with_a_final_z),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
