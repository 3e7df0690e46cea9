using System.Numerics;
using System.Runtime.Intrinsics;

namespace OnlineSme.Tests.Numerics;

public sealed class InstructionSetTests
{
    // CI repeats the kernels' tests under these switches, and the runtime silently ignores one that it has renamed.
    [Theory]
    [InlineData("DOTNET_EnableAVX512", 256)]
    [InlineData("DOTNET_EnableAVX2", 128)]
    public void Switch_WhenOff_NarrowsTheVectors(string name, int bits)
    {
        int widest = Vector512.IsHardwareAccelerated ? 512 : 64 * Vector<double>.Count;

        Assert.InRange(widest, 128, Environment.GetEnvironmentVariable(name) == "0" ? bits : 512);
    }
}
