using OnlineSme.Detection;

namespace OnlineSme.Records;

/// <summary>A file as rows of one length. See <see cref="ShotReader"/>.</summary>
internal interface IRowReader : IDisposable
{
    long Rows { get; }

    IReadOnlyList<string> Notes { get; }

    StoredType SampleType { get; }

    ClipWatch Clipping { get; set; }

    int Read(Span<double> rows, Span<bool> clipped = default);
}
