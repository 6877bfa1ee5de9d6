/* Logs in to a wlink device. A password that is refused is not tried again. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/wlink/wlink.h"
#include "backend/loop/task.h"
#include "backend/util/text.h"

struct login {
	struct request *request;
	struct link *link;
	struct wlink *wlink;
	enum wlink_auth method;
	char *password;	 /* may be NULL */
	char *challenge; /* the newest one, or NULL */
	int answer;	 /* the last one; 0 if it was none */
	char said[120];	 /* that answer in words */
};

static const char *method_name(enum wlink_auth method)
{
	return word_by_number(wlink_auth_methods, (int)method)->word;
}

/* Sends a `connect` with the proof, if there is one. False if nothing came back. */
static bool connect_with(struct login *login, const char *key, const char *proof)
{
	const char *user = link_user(login->link) ? link_user(login->link) : "1";
	cJSON *message = cJSON_CreateObject();
	long number;

	if (user[0] != '0' && strlen(user) < 10 && text_to_integer(user, &number))
		cJSON_AddNumberToObject(message, "connect", (double)number);
	else
		cJSON_AddStringToObject(message, "connect", user);
	if (proof)
		cJSON_AddStringToObject(message, key, proof);
	const struct wlink_reply *reply = wlink_exchange(login->request, message);

	if (!reply)
		return false;
	login->answer = reply->answer;
	if (json_string(reply->message, "challenge"))
		xreplace(&login->challenge, json_string(reply->message, "challenge"));
	return true;
}

static bool has_login(const struct login *login)
{
	return wlink_interface(login->request->device) == INTERFACE_TCP;
}

static bool is_denied(const struct login *login)
{
	return login->answer == WLINK_AUTH_REQUIRED || login->answer == WLINK_AUTH_ERROR;
}

/* The link keeps it, since the device may well hang up while the user types. */
static void ask_password(struct login *login)
{
	char *prompt = xformat(_("Password for %s"), device_label(login->request->device));

	login->password = guard_secret(login->request, prompt, false);
	free(prompt);
	if (!login->password)
		return;
	xreplace(&login->link->password, login->password);
	login->wlink->password_typed = true;
}

static bool answer_challenge(struct login *login, enum wlink_auth method)
{
	struct buffer digest = { 0 };

	wlink_digest(&digest, method, login->password, login->challenge);
	bool answered = connect_with(login, "auth", buffer_text(&digest));

	buffer_free(&digest);
	return answered;
}

/* A device may hang up after each wrong answer, so the next connection goes on from there. */
static bool try_each_method(struct login *login)
{
	struct wlink *wlink = login->wlink;

	for (enum wlink_auth method = AUTH_SHA1; method <= AUTH_SHA256_HEX && is_denied(login);
	     method++) {
		if (wlink->tried_methods & 1U << method)
			continue;
		if (!answer_challenge(login, method))
			return false;
		if (is_denied(login))
			wlink->tried_methods |= 1U << method;
		if (login->answer != WLINK_OK)
			continue;
		wlink->working_method = method;
		device_event(
			login->request->device, "login", NULL,
			_("The login worked with auth=%s. Set that option to skip the others."),
			method_name(method));
	}
	return true;
}

static bool prove(struct login *login)
{
	if (login->method == AUTH_PLAIN)
		return connect_with(login, "pass", login->password);
	if (!login->challenge)
		return true;
	if (login->method != AUTH_CHALLENGE)
		return answer_challenge(login, login->method);
	if (login->wlink->working_method != AUTH_PLAIN)
		return answer_challenge(login, login->wlink->working_method);
	return try_each_method(login);
}

/* The other two interfaces have no login, so a first question shows whether the password fits. */
static bool try_question(struct login *login)
{
	xreplace(&login->wlink->password, login->password);
	const struct wlink_reply *reply =
		wlink_exchange(login->request, wlink_listed("get", "RTD"));

	if (!reply)
		return false;
	login->answer = reply->returned ? WLINK_OK : reply->answer;
	text_copy(login->said, sizeof login->said,
		  reply->answer ? wlink_answer_text(reply->message) : "");
	return true;
}

static bool converse_without_login(struct login *login)
{
	if (!try_question(login))
		return false;
	if (!is_denied(login) || login->password)
		return true;
	ask_password(login);
	return !login->password || try_question(login);
}

/* False if the device fell silent, or hung up. */
static bool converse(struct login *login)
{
	if (!has_login(login))
		return converse_without_login(login);
	if (login->method == AUTH_PLAIN && login->password)
		return prove(login);
	if (!connect_with(login, NULL, NULL))
		return false;
	if (is_denied(login) && !login->password)
		ask_password(login);
	return !is_denied(login) || !login->password || prove(login);
}

static const char *refusal(const struct login *login)
{
	if (!login->password)
		return _("The device wants a password. Set password_env or password_file.");
	if (login->method == AUTH_PLAIN)
		return _("The device refused the password. Check it, or try auth=challenge.");
	if (!login->challenge)
		return _("The device gave no challenge to answer. Try auth=plain.");
	if (login->method == AUTH_CHALLENGE)
		return _("The device refused every answer to its challenge. Check the password, or "
			 "try auth=plain.");
	return _("The device refused the answer to its challenge. Check the password, or try "
		 "auth=challenge.");
}

static void refuse(struct login *login)
{
	if (login->password && !has_login(login))
		request_end(login->request, OUTCOME_REFUSED,
			    _("The device refused the password (%s). Check it."), login->said);
	else
		request_end(login->request, OUTCOME_REFUSED, "%s", refusal(login));
	login->wlink->tried_methods = 0;
	login->wlink->working_method = AUTH_PLAIN;
	if (login->wlink->password_typed)
		xreplace(&login->link->password, NULL);
	login->wlink->password_typed = false;
}

static void conclude(struct login *login)
{
	if (login->answer == WLINK_OK)
		request_answered(login->request);
	else if (is_denied(login))
		refuse(login);
	else if (login->answer == WLINK_BUSY)
		request_end(
			login->request, OUTCOME_UNREACHABLE,
			_("The device is busy (505). Another client may be holding its session; "
			  "close that one."));
	else if (login->said[0])
		request_end(login->request, OUTCOME_UNREACHABLE,
			    _("Port %d of %s answered \"%s\", and no readings. Check the port."),
			    login->link->port, login->link->host, login->said);
	else
		request_end(login->request, OUTCOME_UNREACHABLE,
			    _("Port %d of %s did not answer as a wlink device. Check the port."),
			    login->link->port, login->link->host);
}

void wlink_login(struct request *request)
{
	struct device *device = request->device;
	const struct word *method =
		word_by_text(wlink_auth_methods, options_text(&device->options, "auth"));
	struct login login = { .request = request,
			       .link = device->link,
			       .wlink = device->state,
			       .method = method ? method->number : AUTH_PLAIN };
	struct error err = { 0 };

	task_limit(request_time_left(request));
	if (!has_login(&login) && login.method != AUTH_PLAIN)
		request_end(request, OUTCOME_INVALID,
			    _("%s:// can only send the password itself. Remove the option auth."),
			    login.link->scheme->name);
	else if (!link_password(login.link, &login.password, &err))
		request_end(request, OUTCOME_INVALID, "%s", err.text);
	else if (converse(&login))
		conclude(&login);
	else if (request_time_left(request) <= 0)
		request_end(
			request, OUTCOME_UNREACHABLE,
			_("Port %d of %s accepts the connection and says nothing. Check that it "
			  "is a wlink port."),
			login.link->port, login.link->host);
	free(login.password);
	free(login.challenge);
}
