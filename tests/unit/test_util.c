#include "tests/unit/unit.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/clock.h"
#include "backend/util/json.h"
#include "backend/util/list.h"
#include "backend/util/text.h"

static void assert_buffer(struct buffer *buffer, const char *expected)
{
	assert_string_equal(buffer_text(buffer), expected);
	buffer_free(buffer);
}

TEST(control_codes_and_overrides_are_escaped)
{
	const char text[] = "a\x1b[2J\r\xe2\x80\xae世\xff\xc2\x9b";
	struct buffer out = { 0 };

	text_escape(&out, text, strlen(text));
	assert_buffer(&out, "a\\x1b[2J\\x0d\\u202e世\\xff\\u009b");
}

TEST(a_copy_is_never_cut_inside_a_character)
{
	char text[6];

	assert_string_equal(text_copy(text, sizeof text, "世蓮"), "世");
	assert_int_equal(text_width("世蓮a"), 5);
}

TEST(overlong_and_surrogate_utf8_is_invalid)
{
	assert_true(utf8_valid("eight by水", 11));
	assert_false(utf8_valid("\xc0\x80", 2));
	assert_false(utf8_valid("\xed\xa0\x80", 3));
	assert_false(utf8_valid("12345678\xe6\xb0", 10));
}

TEST(hex_is_read_with_or_without_spaces_and_prefixes)
{
	const char *const forms[] = { "01aaFF", "01 AA ff", "0x1, 0xAA,0XFF", "0x01aaff" };

	for (size_t i = 0; i < COUNT(forms); i++) {
		struct buffer out = { 0 };

		assert_true(hex_parse(&out, forms[i], NULL));
		assert_buffer(&out, "\x01\xaa\xff");
	}
	struct buffer out = { 0 };

	assert_false(hex_parse(&out, "01 A", NULL));
	buffer_free(&out);
}

TEST(only_whole_finite_decimals_are_numbers)
{
	const char *const bad[] = { "", "12 volts", "nan", "inf", "0x10", "1e999", " 1", "-" };
	double number;

	for (size_t i = 0; i < COUNT(bad); i++)
		assert_false(text_to_number(bad[i], &number));
	assert_true(text_to_number("-2.5", &number));
	assert_true(number == -2.5);
}

TEST(dates_that_do_not_exist_are_refused)
{
	int64_t wall;

	assert_true(clock_parse("2020-5-11 12:31:11.5+08:00", &wall));
	assert_int_equal(wall, 1589171471500);
	assert_string_equal(clock_utc(wall).text, "2020-05-11T04:31:11.500Z");
	assert_false(clock_parse("2026-02-30T00:00:00", &wall));
	assert_false(clock_parse("2026-13-01", &wall));
	assert_false(clock_parse("2026-03-01 24:00", &wall));
}

TEST(json_that_cjson_would_misread_is_refused)
{
	const char *const bad[] = { "12 volts", "{\"a\":1}x", "\"a\\u0000b\"", "\"\xb1\x5c\"", "" };

	for (size_t i = 0; i < COUNT(bad); i++)
		assert_null(json_parse(bad[i], strlen(bad[i]), NULL));
	cJSON *slash = json_parse("\"\\\\u0000\" ", 10, NULL);

	assert_string_equal(cJSON_GetStringValue(slash), "\\u0000");
	cJSON_Delete(slash);
}

TEST(json_nests_to_the_limit_and_no_further)
{
	for (size_t depth = 32; depth <= 33; depth++) {
		char text[80] = { 0 };

		memset(text, '[', depth);
		text[depth] = '1';
		memset(text + depth + 1, ']', depth);
		cJSON *item = json_parse(text, strlen(text), NULL);

		assert_int_equal(item != NULL, depth == 32);
		cJSON_Delete(item);
	}
}

TEST(a_map_keeps_the_rest_when_keys_are_removed)
{
	static char keys[500][8];
	struct map map = { 0 };

	for (int i = 0; i < 500; i++) {
		snprintf(keys[i], sizeof keys[i], "k%d", i);
		map_put(&map, keys[i], keys[i]);
	}
	for (int i = 0; i < 500; i += 2)
		map_remove(&map, keys[i]);
	for (int i = 0; i < 500; i++)
		assert_ptr_equal(map_get(&map, keys[i]), i % 2 ? keys[i] : NULL);
	map_free(&map);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(control_codes_and_overrides_are_escaped),
		cmocka_unit_test(a_copy_is_never_cut_inside_a_character),
		cmocka_unit_test(overlong_and_surrogate_utf8_is_invalid),
		cmocka_unit_test(hex_is_read_with_or_without_spaces_and_prefixes),
		cmocka_unit_test(only_whole_finite_decimals_are_numbers),
		cmocka_unit_test(dates_that_do_not_exist_are_refused),
		cmocka_unit_test(json_that_cjson_would_misread_is_refused),
		cmocka_unit_test(json_nests_to_the_limit_and_no_further),
		cmocka_unit_test(a_map_keeps_the_rest_when_keys_are_removed),
	};

	setlocale(LC_CTYPE, "C.UTF-8");
	return cmocka_run_group_tests(tests, NULL, NULL);
}
