using System.Text.Json;
using Google.Protobuf.WellKnownTypes;

namespace OnlineSme.V1;

/// <summary>How each kind of value is written in JSON. What is missing or not finite is null.</summary>
internal static class JsonFields
{
    public static void WriteFinite(this Utf8JsonWriter json, string name, double? value)
    {
        json.WritePropertyName(name);
        json.WriteFiniteValue(value);
    }

    public static void WriteTime(this Utf8JsonWriter json, string name, Timestamp? time)
    {
        if (time is null)
        {
            json.WriteNull(name);
        }
        else
        {
            json.WriteString(name, time.ToDateTime());
        }
    }

    public static void WriteNumbers(this Utf8JsonWriter json, string name, IEnumerable<double>? values)
    {
        json.WritePropertyName(name);
        json.WriteNumbersValue(values);
    }

    public static void WriteNumbersValue(this Utf8JsonWriter json, IEnumerable<double>? values) =>
        json.WriteArrayValue(values, static (json, value) => json.WriteFiniteValue(value));

    public static void WriteStrings(this Utf8JsonWriter json, string name, IEnumerable<string> texts) =>
        json.WriteArray(name, texts, static (json, text) => json.WriteStringValue(text));

    public static void WriteObjects<T>(
        this Utf8JsonWriter json, string name, IEnumerable<T> items, Action<Utf8JsonWriter, T> writeFields) =>
        json.WriteArray(name, items, (json, item) =>
        {
            json.WriteStartObject();
            writeFields(json, item);
            json.WriteEndObject();
        });

    public static void WriteArray<T>(
        this Utf8JsonWriter json, string name, IEnumerable<T>? items, Action<Utf8JsonWriter, T> writeValue)
    {
        json.WritePropertyName(name);
        json.WriteArrayValue(items, writeValue);
    }

    private static void WriteArrayValue<T>(this Utf8JsonWriter json, IEnumerable<T>? items, Action<Utf8JsonWriter, T> writeValue)
    {
        if (items is null)
        {
            json.WriteNullValue();
            return;
        }

        json.WriteStartArray();
        foreach (var item in items)
        {
            writeValue(json, item);
        }

        json.WriteEndArray();
    }

    private static void WriteFiniteValue(this Utf8JsonWriter json, double? value)
    {
        if (value is { } number && double.IsFinite(number))
        {
            json.WriteNumberValue(number);
        }
        else
        {
            json.WriteNullValue();
        }
    }
}
