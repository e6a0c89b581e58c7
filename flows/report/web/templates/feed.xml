<?xml version="1.0" encoding="utf-8"?>
{# Midday in Argentina is the same date nearly everywhere. #}
{% set noon = "12:00:00-03:00" %}
{% set date, _, _, newest = entries[0] %}
<feed xmlns="http://www.w3.org/2005/Atom" xml:lang="{{ newest.language }}">
<generator>regionalsim</generator>
<id>{{ identity }}</id>
<title>{{ newest.title }}</title>
<updated>{{ date }}T{{ noon }}</updated>
<author><name>{{ newest.agency or "regionalsim" }}</name></author>
<link rel="self" href="{{ feed }}"/>
<link href="{{ index }}"/>
{% for date, folder, identity, summary in entries %}
<entry xml:lang="{{ summary.language }}">
<id>{{ identity }}</id>
<title>{{ summary.title }}{% if summary.subtitle %} · {{ summary.subtitle }}{% endif %}</title>
<updated>{{ date }}T{{ noon }}</updated>
<link href="./{{ folder }}/bulletin.html"/>
<content type="xhtml"><div xmlns="http://www.w3.org/1999/xhtml">
{% for line in summary.warnings %}
<p><strong>{{ line }}</strong></p>
{% endfor %}
{% for topic, figure, meaning in summary.headlines %}
<p>{{ topic }} · {{ meaning }}: <strong>{{ figure }}</strong></p>
{% endfor %}
{% for remark in summary.remarks %}
<p>{{ remark }}</p>
{% endfor %}
{% for topic, action in summary.actions %}
<p><strong>{{ topic }}</strong> {{ action }}</p>
{% endfor %}
<p>{{ summary.limit }}</p>
</div></content>
</entry>
{% endfor %}
</feed>
