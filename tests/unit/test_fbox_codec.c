/* The FBox's values, encodings and compression. */
#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "backend/drivers/fbox/codec.h"
#include "backend/drivers/fbox/template.h"
#include "backend/util/limits.h"
#include "tests/unit/bench_site.h"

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

static void assert_name(const char *payload, enum payload_encoding *encoding, const char *name)
{
	cJSON *json = fbox_parse((const uint8_t *)payload, strlen(payload), encoding, false, NULL);

	assert_non_null(json);
	assert_string_equal(json_string(json, "name"), name);
	cJSON_Delete(json);
}

TEST(gbk_with_a_backslash_as_its_second_byte_parses)
{
	enum payload_encoding encoding = PAYLOAD_ASCII;

	assert_name("{\"name\":\"\x95\x5C\"}", &encoding, "昞");
	assert_int_equal(encoding, PAYLOAD_GBK);
}

TEST(gbk_that_is_also_valid_utf8_is_read_as_gbk)
{
	enum payload_encoding encoding = PAYLOAD_ASCII;

	assert_name("{\"name\":\"\xCB\xAE\xCE\xBB\"}", &encoding, "水位");
	assert_name("{\"name\":\"temp\"}", &encoding, "temp");
	assert_int_equal(encoding, PAYLOAD_GBK);
}

TEST(utf8_stays_utf8)
{
	enum payload_encoding fresh = PAYLOAD_ASCII;
	enum payload_encoding replaced = PAYLOAD_GBK;

	assert_name("{\"name\":\"Température °C\"}", &fresh, "Température °C");
	assert_name("{\"name\":\"温度\"}", &replaced, "温度");
	assert_int_equal(replaced, PAYLOAD_UTF8);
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
	struct link *link = bench_open("mqtt://broker");

	bench_publish(link, "Topic/flexem/fbox/1/system/MonitorData", payload);
	int64_t wall = point_find(device_find(link, "fbox:1"), "a")->device_time;

	bench_close(link);
	return wall;
}

TEST(times_are_local_even_with_a_final_z)
{
	const int64_t expected = 1523333623 * SECOND; /* 2018-04-10T04:13:43Z */

	setenv("TZ", "CST-8", 1);
	assert_int_equal(time_of("{\"time \":\"2018-4-10 12:13:43\",\"Data\":[{\"name\":\"a\"}]}"),
			 expected);
	assert_int_equal(time_of("{\"flexem_timestamp\":\"2018-04-10T12:13:43Z\",\"a\":1}"),
			 expected);
	assert_int_equal(time_of("{\"flexem_timestamp\":1523333623,\"a\":1}"), expected);
	assert_int_equal(time_of("{\"flexem_timestamp\":\"1523333623000\",\"a\":1}"), expected);
}

static void note_tag(const struct fbox_tag *tag, void *out)
{
	buffer_printf(out, "%s %s#%s\n", tag->name, tag->before ? tag->before : "",
		      tag->after ? tag->after : "");
}

TEST(a_tag_is_found_in_each_form_and_knows_the_json_around_it)
{
	static const char *const cases[][2] = {
		{ "{'a':1,'flexem_sn':'1'}", "a {'a':#}\n" },
		{ "{'params':{'a':1,'flexem_sn':'1'}}", "a {'params':{'a':#}}\n" },
		{ "{'p1':{'a':1},'p2':{'a':2}}", "p1.a {'p1':{'a':#}}\np2.a {'p2':{'a':#}}\n" },
		{ "{'a':{'value':1,'time':5}}", "a {'a':{'value':#}}\n" },
		{ "{'dp':{'a':[{'v':1}]}}", "a {'dp':{'a':[{'v':#}]}}\n" },
		{ "{'x':[{'name':'a','value':1}]}", "a {'x':[{'name':'a','value':#}]}\n" },
		{ "{'data':[{'a':1},{'b':2}]}", "a {'data':[{'a':#}]}\nb {'data':[{'b':#}]}\n" },
		{ "{'x':[['a',1,5,0]]}", "a {'x':[['a',#]]}\n" },
		{ "{'p':[{'id':7,'a':1}]}", "p.7.a {'p':[{'id':7,'a':#}]}\n" },
		{ "{'p':[{'a':1},{'a':2}]}", "p.1.a #\np.2.a #\n" },
	};

	for (size_t i = 0; i < COUNT(cases); i++) {
		char *texts[] = { xstrdup(cases[i][0]), xstrdup(cases[i][1]) };
		struct buffer found = { 0 };

		for (size_t j = 0; j < COUNT(texts); j++)
			for (char *at = texts[j]; (at = strchr(at, '\''));)
				*at = '"';
		cJSON *json = cJSON_Parse(texts[0]);

		fbox_each_tag(json, note_tag, &found);
		assert_string_equal(buffer_text(&found), texts[1]);
		cJSON_Delete(json);
		buffer_free(&found);
		free(texts[0]);
		free(texts[1]);
	}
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
		cmocka_unit_test(a_tag_is_found_in_each_form_and_knows_the_json_around_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
