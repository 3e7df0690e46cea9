using System.Buffers;
using System.Text;
using System.Text.Json;
using Google.Protobuf.Collections;

namespace OnlineSme.V1;

/// <summary>The JSON form of an estimate. Protobuf's own mapping would quote the counts and leave out the nulls.</summary>
internal static class EstimateJson
{
    /// <summary>One line of ASCII, with markup and control characters escaped.</summary>
    public static string ToJson(this Estimate estimate)
    {
        var buffer = new ArrayBufferWriter<byte>(1024);
        using (var json = new Utf8JsonWriter(buffer))
        {
            Write(json, estimate);
        }

        return Encoding.UTF8.GetString(buffer.WrittenSpan);
    }

    public static void Write(Utf8JsonWriter json, Estimate estimate)
    {
        json.WriteStartObject();
        json.WriteString("estimator", estimate.Estimator);
        json.WriteNumber("shots", estimate.Shots);
        json.WriteBoolean("usable", estimate.Usable);
        WriteObjects(json, "warnings", estimate.Warnings, WriteWarning);
        WriteObjects(json, "parameters", estimate.Parameters, WriteParameter);
        WriteMatrix(json, "v_hat", estimate.VHat);
        WriteMatrix(json, "covariance", estimate.Covariance);
        json.WriteString("covariance_source", estimate.CovarianceSource);
        WriteFit(json, estimate.Fit);
        WriteNumber(json, "confidence", estimate.Confidence);
        WriteObjects(json, "drift_alarms", estimate.DriftAlarms, WriteAlarm);
        if (estimate.Experiment.Length > 0)
        {
            WriteLiveFields(json, estimate);
        }

        json.WriteEndObject();
    }

    private static void WriteLiveFields(Utf8JsonWriter json, Estimate estimate)
    {
        json.WriteString("experiment", estimate.Experiment);
        json.WriteNumber("run", estimate.Run);
        if (estimate.Time is null)
        {
            json.WriteNull("time");
        }
        else
        {
            json.WriteString("time", estimate.Time.ToDateTime());
        }

        json.WriteNumber("run_shots", estimate.RunShots);
        json.WriteNumber("rejected", estimate.Rejected);
        json.WriteNumber("duplicates", estimate.Duplicates);
        json.WriteNumber("abandoned", estimate.Abandoned);
        json.WriteBoolean("reviewed", estimate.Reviewed);
        WriteObjects(json, "nodes", estimate.Nodes, WriteNode);
    }

    private static void WriteWarning(Utf8JsonWriter json, Warning warning)
    {
        json.WriteString("code", warning.Code);
        json.WriteString("message", warning.Message);
        json.WriteBoolean("blocking", warning.Blocking);
    }

    private static void WriteParameter(Utf8JsonWriter json, ParameterEstimate parameter)
    {
        json.WriteString("name", parameter.Name);
        WriteNumber(json, "value", parameter.HasValue ? parameter.Value : double.NaN);
        WriteNumber(json, "standard_error", parameter.HasStandardError ? parameter.StandardError : double.NaN);
        WriteInterval(json, "interval", parameter.Interval);
        WriteInterval(json, "anytime_interval", parameter.AnytimeInterval);
        json.WriteString("unit", parameter.Unit);
    }

    private static void WriteAlarm(Utf8JsonWriter json, DriftAlarm alarm)
    {
        json.WriteNumber("detected_at", alarm.DetectedAt);
        json.WriteNumber("changed_at", alarm.ChangedAt);
        json.WriteStartArray("parameters");
        foreach (var name in alarm.Parameters)
        {
            json.WriteStringValue(name);
        }

        json.WriteEndArray();
    }

    private static void WriteNode(Utf8JsonWriter json, Node node)
    {
        json.WriteString("name", node.Name);
        json.WriteNumber("shots", node.Shots);
        WriteNumber(json, "age_seconds", node.AgeSeconds);
    }

    private static void WriteFit(Utf8JsonWriter json, GoodnessOfFit? fit)
    {
        if (fit is null)
        {
            json.WriteNull("fit");
            return;
        }

        json.WriteStartObject("fit");
        WriteNumber(json, "chi2", fit.Chi2);
        WriteNumber(json, "dof", fit.Dof);
        WriteNumber(json, "p_value", fit.PValue);
        WriteNumber(json, "misfit", fit.Misfit);
        json.WriteEndObject();
    }

    public static void WriteObjects<T>(
        this Utf8JsonWriter json, string name, IEnumerable<T> items, Action<Utf8JsonWriter, T> write)
    {
        json.WriteStartArray(name);
        foreach (var item in items)
        {
            json.WriteStartObject();
            write(json, item);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static void WriteInterval(Utf8JsonWriter json, string name, Interval? interval)
    {
        json.WritePropertyName(name);
        if (interval is null)
        {
            json.WriteNullValue();
        }
        else
        {
            WriteNumbers(json, [interval.Lower, interval.Upper]);
        }
    }

    private static void WriteMatrix(Utf8JsonWriter json, string name, RepeatedField<MatrixRow> rows)
    {
        if (rows.Count == 0)
        {
            json.WriteNull(name);
            return;
        }

        json.WriteStartArray(name);
        foreach (var row in rows)
        {
            WriteNumbers(json, row.Values);
        }

        json.WriteEndArray();
    }

    /// <summary>An array of numbers, with null for those that are not finite.</summary>
    public static void WriteNumbers(Utf8JsonWriter json, IEnumerable<double> values)
    {
        json.WriteStartArray();
        foreach (var value in values)
        {
            WriteNumber(json, value);
        }

        json.WriteEndArray();
    }

    private static void WriteNumber(Utf8JsonWriter json, string name, double value)
    {
        json.WritePropertyName(name);
        WriteNumber(json, value);
    }

    private static void WriteNumber(Utf8JsonWriter json, double value)
    {
        if (double.IsFinite(value))
        {
            json.WriteNumberValue(value);
        }
        else
        {
            json.WriteNullValue();
        }
    }
}
