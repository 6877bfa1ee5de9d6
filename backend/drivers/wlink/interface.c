#include "backend/drivers/wlink/interface.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "backend/link/http.h"
#include "backend/util/text.h"

static const struct api_error {
	int code;
	enum wlink_answer answer;
	const char *text; /* N_() */
} api_errors[] = {
	{ 101, WLINK_BAD_REQUEST, N_("not JSON") },
	{ 102, WLINK_BAD_REQUEST, N_("no session") },
	{ 103, WLINK_AUTH_ERROR, N_("wrong password") },
	{ 105, WLINK_BAD_REQUEST, N_("no command") },
	{ 106, WLINK_AUTH_ERROR, N_("the password has over 15 characters") },
	{ 201, WLINK_BUSY, N_("device busy") },
	{ 410, WLINK_BAD_REQUEST, N_("request not understood") },
};

static bool is_item(const char *name)
{
	return !strcmp(name, "QAD") || !strcmp(name, "RTD");
}

bool wlink_api_has(const char *name)
{
	static const char *const commands[] = { "SON", "SOFF", "T", "BZON", "BZOFF" };

	for (size_t i = 0; i < COUNT(commands); i++)
		if (!strcmp(name, commands[i]))
			return true;
	return is_item(name);
}

/* Takes the object. */
static void add_with_password(struct buffer *out, cJSON *object, const char *password)
{
	if (password)
		cJSON_AddStringToObject(object, "pass", password);
	json_format(out, object);
	cJSON_Delete(object);
}

/* Only this one path is ever requested: another page of a real card starts a factory reset. */
void wlink_wrap_http(struct buffer *out, const cJSON *message, const char *password,
		     const char *host, int port)
{
	struct buffer body = { 0 };

	add_with_password(&body, cJSON_Duplicate(message, true), password);
	http_format_request(out, host, port, "/", buffer_text(&body));
	buffer_free(&body);
}

void wlink_wrap_api(struct buffer *out, const cJSON *message, const char *password)
{
	cJSON *object = cJSON_CreateObject();

	cJSON_AddStringToObject(object, "cmd", message->child->child->valuestring);
	cJSON_AddStringToObject(object, "session", "1");
	add_with_password(out, object, password);
}

static cJSON *failure(enum wlink_answer answer, const char *kind, int code, const char *text)
{
	cJSON *message = cJSON_CreateObject();

	cJSON_AddNumberToObject(message, "answer", answer);
	json_printf(message, "reason", "%s%d%s%s", kind, code, *text ? " " : "", text);
	return message;
}

/* Nobody has seen which key carries the code, so any that has no other use will do. */
static cJSON *api_failure(const cJSON *message)
{
	for (const cJSON *item = message->child; item; item = item->next) {
		double code = cJSON_IsString(item) ? strtod(item->valuestring, NULL)
						   : cJSON_GetNumberValue(item);

		if (!strcmp(item->string, "uid") || !strcmp(item->string, "session") ||
		    (cJSON_IsString(item) && strlen(item->valuestring) > 40))
			continue;
		for (size_t i = 0; i < COUNT(api_errors); i++)
			if (code == api_errors[i].code)
				return failure(api_errors[i].answer, "", api_errors[i].code,
					       _(api_errors[i].text));
	}
	return NULL;
}

static cJSON *api_result(const cJSON *value, const char *command)
{
	cJSON *message = cJSON_CreateObject();
	bool done = cJSON_IsString(value) && !strcasecmp(value->valuestring, "OK");

	cJSON_AddItemToArray(cJSON_AddArrayToObject(message, "return"),
			     done ? cJSON_CreateTrue() : cJSON_Duplicate(value, true));
	if (command)
		cJSON_AddStringToObject(message, "to", command);
	return message;
}

/* NULL for a message that is wlink already, or nothing known. */
static cJSON *from_api(const cJSON *message)
{
	static const char *const own[] = { "return",  "answer", "get",	 "set",
					   "connect", "search", "report" };
	const char *command = json_string(message, "cmd");

	for (size_t i = 0; i < COUNT(own); i++)
		if (json_get(message, own[i]))
			return NULL;
	if (command && json_get(message, "pass"))
		return wlink_listed(is_item(command) ? "get" : "cmd", command);
	cJSON *failed = api_failure(message);

	if (failed)
		return failed;
	if (json_get(message, "value"))
		return api_result(json_get(message, "value"), command);
	return command && !json_get(message, "uid")
		       ? wlink_listed(is_item(command) ? "get" : "cmd", command)
		       : NULL;
}

static cJSON *http_failure(int status)
{
	if (status == 401 || status == 403)
		return failure(WLINK_AUTH_ERROR, "HTTP ", status, _("wrong password"));
	if (status == 503)
		return failure(WLINK_BUSY, "HTTP ", status, _("device busy"));
	return failure(WLINK_FOREIGN, "HTTP ", status,
		       status / 100 == 3 ? _("(a redirect, which is never followed)") : "");
}

cJSON *wlink_unwrap(const void *data, size_t length, struct error *err)
{
	struct buffer body = { 0 };
	int status = 0;
	bool is_http = http_read(data, length, &status, &body);
	cJSON *message =
		is_http ? wlink_parse(buffer_text(&body), body.length, status >= 300 ? NULL : err)
			: wlink_parse(data, length, err);
	cJSON *translated = NULL;

	buffer_free(&body);
	if (status >= 300 && !json_get(message, "answer"))
		translated = http_failure(status);
	else if (message)
		translated = from_api(message);
	if (!translated)
		return message;
	cJSON_Delete(message);
	return translated;
}

const char *wlink_answer_text(const cJSON *message)
{
	const char *text = json_string(message, "answer");

	text = text ? text : json_string(message, "reason");
	return text ? text : "?";
}
