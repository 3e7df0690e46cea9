namespace OnlineSme.Ingest.Wire;

/// <summary>Why shots are rejected: one of <see cref="V1.RejectionCodes"/>, and the cause in words.</summary>
internal sealed record Refusal(string Code, string Reason);
