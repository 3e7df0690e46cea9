namespace OnlineSme.Ingest.Sources;

/// <summary>One start of a client program, as one experiment knows it.</summary>
internal sealed class Source(string id)
{
    public string Id => id;

    public ShotLedger Ledger { get; set; } = new();

    /// <summary>When a stream last opened, ended or had shots committed.</summary>
    public DateTimeOffset LastSeen { get; set; }

    public bool Retired { get; set; }

    /// <summary>Its stream, if it has one.</summary>
    public IngestSession? Session { get; set; }
}
