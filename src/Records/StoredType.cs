namespace OnlineSme.Records;

/// <summary>The sample types that we write, and that travel to a server.</summary>
internal enum StoredType
{
    Float64,
    Float32,
    Int16,
    UInt16,
    Int32,
}
