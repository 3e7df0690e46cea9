namespace OnlineSme.V1;

#pragma warning disable CS1591 // The .proto files document each word.

/// <summary>The values of <see cref="Rejection.Code"/>.</summary>
public static class RejectionCodes
{
    public const string WrongLength = "wrong_length";
    public const string BadLayout = "bad_layout";
    public const string UnknownSetting = "unknown_setting";
    public const string BadAverages = "bad_averages";
    public const string BadControls = "bad_controls";
    public const string BadValues = "bad_values";
    public const string EarlierRun = "earlier_run";
    public const string UnknownRun = "unknown_run";
    public const string Inconsistent = "inconsistent";
    public const string Abandoned = "abandoned";
    public const string Limit = "limit";
}
