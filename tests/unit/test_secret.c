/* What counts as a secret, and that no road shows one. */
#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/request.h"
#include "backend/util/secret.h"
#include "tests/unit/bench_site.h"

#define SYSTEM "Topic/flexem/fbox/77/system/"

static void assert_bytes(const char *text, const char *expected)
{
	struct buffer out = { 0 };

	secret_mask(&out, text, strlen(text));
	assert_string_equal(buffer_text(&out), expected);
	buffer_free(&out);
}

static void assert_line(const char *line, bool unfinished, const char *expected)
{
	char *masked = secret_mask_line(line, unfinished);

	assert_string_equal(masked ? masked : "", expected);
	free(masked);
}

TEST(a_secret_is_found_wherever_it_lies_in_a_frame)
{
	static const char *const forms[] = { "\"PassWord\":\"%s\"", "\"passwd\":\"%s\"",
					     "\"PWD\":\"%s\"",	    "\"Secret\":\"%s\"",
					     "\"TOKEN\":\"%s\"",    "\"pass\":\"%s\"",
					     "\"口令\":\"%s\"",	    "\"\\u5bc6\\u7801\":\"%s\"",
					     "ftp://a:%s@b",	    "http://a/b?sig=%s" };

	for (size_t i = 0; i < COUNT(forms); i++) {
		for (int indent = 0; indent < 40; indent++) {
			char *form = xformat("%*s%s", indent, "", forms[i]);
			char *text = xformat(form, "x");
			char *expected = xformat(form, "***");

			assert_bytes(text, expected);
			free(expected);
			free(text);
			free(form);
		}
	}
}

TEST(a_value_is_masked_by_its_key_or_by_the_name_beside_it)
{
	static const char *const cases[][2] = {
		{ "{\"pass\": \"a\\\"b\",\"bypass\":1}", "{\"pass\": \"***\",\"bypass\":1}" },
		{ "{\"cameraPwd\":1234}", "{\"cameraPwd\":\"***\"}" },
		{ "{\"password 2\":7,\"pwd_ok\":true}",
		  "{\"password 2\":\"***\",\"pwd_ok\":true}" },
		{ "{\"登录密码\":\"7\"}", "{\"登录密码\":\"***\"}" },
		{ "{\"\xC3\xDC\xC2\xEB\":\"7\"}", "{\"\xC3\xDC\xC2\xEB\":\"***\"}" },
		{ "\"{\\\"password\\\":\\\"x\\\"}\"", "\"{\\\"password\\\":\\\"***\\\"}\"" },
		{ "{\"token\":\"cut sho", "{\"token\":\"***" },
		{ "[{\"name\":\"pwd\",\"value\":\"{7}\"},{\"name\":\"t\",\"value\":8}]",
		  "[{\"name\":\"pwd\",\"value\":\"***\"},{\"name\":\"t\",\"value\":8}]" },
		{ "[{\"value\":8,\"name\":\"t\"},{\"value\":7,\"name\":\"pwd\"}]",
		  "[{\"value\":8,\"name\":\"t\"},{\"value\":\"***\",\"name\":\"pwd\"}]" },
		{ "{\"list\":[{\"name\":\"pwd\"},{\"value\":1}]}", "" },
		{ "AT+PWD=\"a b\",1\r\n", "AT+PWD=\"***\",1\r\n" },
		{ "{\"a\":\"user=u&password=p\",\"b\":1}",
		  "{\"a\":\"user=u&password=***\",\"b\":1}" },
		{ "password_env=SITE", "" },
	};

	for (size_t i = 0; i < COUNT(cases); i++)
		assert_bytes(cases[i][0], cases[i][1]);
}

TEST(a_url_is_masked_alike_in_a_frame_and_at_the_prompt)
{
	static const char *const cases[][2] = {
		{ "rtsp:\\/\\/admin:p@ss@cam/1", "rtsp:\\/\\/admin:***@cam/1" },
		{ "{\"url\":\"http://host:80/a@b\"}", "" },
		{ "http:\\/\\/host:80\\/a@b http://[::1]:80/a@b ftp://user@host:21/a", "" },
		{ "rtsp://admin:ab/cd@cam/1 x@y", "rtsp://admin:***@cam/1 x@y" },
		{ "rtsp://admin:a@b/c@cam:554/1", "rtsp://admin:***@cam:554/1" },
		{ "rtsp://[ops]:secret@cam/1", "rtsp://[ops]:***@cam/1" },
		{ "rtsp://admin:12345@cam/1", "rtsp://admin:***@cam/1" },
		{ "mqtt://ops:a@b/c?d@host:1883", "mqtt://ops:***@host:1883" },
		{ "mqtt://ops:1234/x@host", "mqtt://ops:***@host" },
		{ "mqtt://ops:a\"b@host", "mqtt://ops:***@host" },
		{ "mqtt://me@example.com:hunter2@host", "mqtt://me@example.com:***@host" },
		{ "mqtt://ops:forgotten", "mqtt://ops:***" },
		{ "mqtt://host?password=hunter2", "mqtt://host?password=***" },
		{ "https://h/f?Expires=15&Signature=abc", "https://h/f?Expires=15&Signature=***" },
		{ "mqtts://ops@[::1]:8883?key=client.key&password_env=SITE", "" },
		{ "relay://[fe80::a]:2000?poll=1 relay://HOST[:2000] mqtt://broker:1883", "" },
	};

	for (size_t i = 0; i < COUNT(cases); i++) {
		assert_bytes(cases[i][0], cases[i][1]);
		assert_line(cases[i][0], false, cases[i][1]);
	}
}

TEST(a_command_line_is_masked_from_its_secret_on)
{
	assert_line("do ups password 'hunter 2'", false, "do ups password ***");
	assert_line("set rtu password=hunter\\ 2", false, "set rtu password=***");
	assert_line("publish box/password hunter2", false, "publish box/password ***");
	assert_line("do ups password", false, "");
	assert_line("connect mqtt://ops:1234", true, "connect mqtt://ops:***");
	assert_line("connect mqtt://192.0.2.1:1883", true, "");
}

static void note_all(void *context, const struct notice *notice)
{
	struct buffer *seen = context;

	if (notice->frame)
		buffer_add(seen, notice->frame->data, notice->frame->length);
	if (notice->point)
		value_format(seen, &notice->point->value);
	if (notice->alarm)
		buffer_add_text(seen, notice->alarm->text);
	buffer_add_text(seen, notice->text ? notice->text : "");
	json_format(seen, notice->fields);
}

TEST(no_listener_is_told_a_secret)
{
	struct link *link = bench_open("mqtt://broker");
	struct buffer seen = { 0 };

	site_listen(link->site, ~0U, note_all, &seen);
	bench_publish(link, SYSTEM "MonitorData",
		      "{\"Data\":[{\"name\":\"password\",\"value\":\"918273\"},"
		      "{\"name\":\"camera\",\"value\":\"rtsp://a:918273@cam/1\"},"
		      "{\"name\":\"level\",\"value\":\"4455\"}]}");
	bench_publish(link, SYSTEM "AlarmEvent",
		      "{\"AlarmType\":\"AlarmEvent\",\"name\":\"password\",\"value\":\"918273\"}");
	bench_publish(link, "other/wifi/password", "918273");
	struct device *box = device_find(link, "fbox:77");

	assert_true(bench_alarm(box, "alarm-event:password"));
	assert_non_null(strstr(buffer_text(&seen), "4455"));
	assert_null(strstr(buffer_text(&seen), "918273"));
	assert_string_equal(point_find(box, "camera")->value.text, "rtsp://a:***@cam/1");
	assert_true(point_actual(point_find(box, "password"))->number == 918273);
	bench_close(link);
	buffer_free(&seen);
}

TEST(a_masked_value_is_never_written_back)
{
	struct link *link = bench_open("mqtt://broker");
	struct device *box = device_open(link, "fbox:77");
	char *refused[] = { "password=***", "camera=rtsp://a:***@cam/1" };
	struct list requests = { 0 };
	struct error err;

	for (size_t i = 0; i < COUNT(refused); i++) {
		assert_false(request_new_sets(box, 1, &refused[i], &requests, &err));
		assert_non_null(strstr(err.text, "hidden secret"));
	}
	assert_true(request_new_sets(box, 1, (char *[]){ "banner=***" }, &requests, &err));
	list_free(&requests, request_free);
	bench_close(link);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_value_is_masked_by_its_key_or_by_the_name_beside_it),
		cmocka_unit_test(a_secret_is_found_wherever_it_lies_in_a_frame),
		cmocka_unit_test(a_url_is_masked_alike_in_a_frame_and_at_the_prompt),
		cmocka_unit_test(a_command_line_is_masked_from_its_secret_on),
		cmocka_unit_test(no_listener_is_told_a_secret),
		cmocka_unit_test(a_masked_value_is_never_written_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
