using System.Text.Json;
using System.Text.Json.Nodes;
using Google.Protobuf;
using OnlineSme.Monitoring;
using OnlineSme.Monitoring.Http;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class TraceMessageTests
{
    [Fact]
    public void Traces_OfAnEnvelopeBesideSamples_KeepTheirOwnCarriersAndLengths()
    {
        static MeanTrace Trace(string column, params double[] values) => new("", column, 9, values, values, values, values);
        MeanTrace[] traces = [Trace("x.I", 1, 3) with { Carrier = -50 }, Trace("y", 1, 2, 3, 4, 5, 6)];

        var sent = new MeanTraceResponse { Traces = { TraceMessages.ToMessages(traces, maxPoints: 3) } };
        var received = MeanTraceResponse.Parser.ParseFrom(sent.ToByteArray());

        Assert.Equal([(true, -50), (false, 0)], received.Traces.Select(trace => (trace.HasCarrier, trace.Carrier)));
        Assert.Equal([1, 3], received.Traces[0].Times);
        Assert.Equal([1.5, 3.5, 5.5], received.Traces[1].Times);
        Assert.Equal([-50, null], Json(received)["traces"]!.AsArray().Select(trace => (double?)trace!["carrier"]));
    }

    private static JsonNode Json(MeanTraceResponse response)
    {
        using var stream = new MemoryStream();
        using (var json = new Utf8JsonWriter(stream))
        {
            json.WriteStartObject();
            MessageJson.WriteTraces(json, response);
            json.WriteEndObject();
        }

        return JsonNode.Parse(stream.ToArray())!;
    }
}
